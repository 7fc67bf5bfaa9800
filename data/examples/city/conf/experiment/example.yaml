# @package _global_
# The network of a city of 800,000, on a sample of its people.
defaults:
  - override /study: network
  - override /population: census
label: a synthetic city
population:
  ages: synthetic_ages.csv # people by band of age
  households: synthetic_households.csv # households by size
  size: 20000 # the people who are simulated
city:
  population: 800000 # the people whom they stand for
  beds: 1200
