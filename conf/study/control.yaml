# @package _global_
# Run a policy or planner for a year on the contact network.
defaults:
  - /disease: covid19
  - /actions: thesis
  - /costs: thesis
  - /population: synthetic
  - /policy: lookahead
  - /observation: full
study: control
