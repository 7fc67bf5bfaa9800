# @package _global_
# The same, with R0 halved after day 85.
defaults:
  - icu_demand
  - _self_
scenario:
  step: {day: 85, factor: 0.5}
icu: {window: null}
