# @package _global_
# Beside Covasim: everyone of 60 or more vaccinated on day 0.
defaults: [covasim_a, _self_]
disease:
  vaccine: {infection: 0.5, symptoms: 0.8, delay: 0} # half as susceptible, then symptoms × 0.4
interventions:
  vaccination: {start: 0, per_day: all, uptake: 1, order: [{from_age: 60}]}
