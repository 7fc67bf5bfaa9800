# @package _global_
# Doing nothing, a rule and a planner, on the same 20 epidemics.
defaults:
  - override /disease: mine
population:
  size: 20000
episode:
  weeks: 26
