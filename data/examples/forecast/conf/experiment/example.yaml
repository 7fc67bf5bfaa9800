# @package _global_
# Four weeks ahead, from every series in the file.
defaults:
  - override /study: forecast
series:
  path: synthetic_counts.csv
  population: 3000000
seird:
  fatality: 0.005 # of the infected
forecast:
  weeks: 4
  what_if: [0.8, 1.2] # also show what follows if R is multiplied by these from tomorrow
