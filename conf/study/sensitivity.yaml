# @package _global_
# Vary uncertain keys, and find how often each policy is the best.
defaults:
  - /disease: covid19
  - /actions: thesis
  - /costs: thesis
  - /population: synthetic
  - /observation: full
study: sensitivity
replicates: 4
