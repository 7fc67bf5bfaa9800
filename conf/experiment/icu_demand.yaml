# @package _global_
# Mustrangi, Azevedo and Melo's ICU demand in São Paulo state.
defaults:
  - override /study: scenario
scenario:
  model: seir
  population: 44040000
  r0: 2.5
  incubation_days: 5.2
  infectious_days: 2.9
  exposed: 44.04
  infectious: 0
  first_day: 1
  days: 497
  integrator: midpoint
  time_step: 1
icu: {window: [71, 141]}
