# @package _global_
# Drive the network with mobility, compare with hospital counts, and calibrate.
defaults:
  - /disease: covid19
  - /actions: thesis
  - /costs: thesis
  - /population: synthetic
  - _self_
study: replay
replicates: 200
disease:
  seeds: {people: 1}
