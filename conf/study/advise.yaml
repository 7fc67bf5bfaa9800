# @package _global_
# Recommend next week's action from a file of counts to date.
defaults:
  - /disease: covid19
  - /actions: usual
  - /costs: thesis
  - /population: synthetic
  - _self_
study: advise
disease:
  seeds: {people: 1}
