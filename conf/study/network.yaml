# @package _global_
# Inspect the contact network, estimate R0 and export it.
defaults:
  - /disease: covid19
  - /actions: thesis
  - /costs: thesis
  - /population: synthetic
study: network
