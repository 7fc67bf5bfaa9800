# @package _global_
# Beside Covasim: testing and isolation.
defaults: [covasim_a, _self_]
interventions:
  testing: {start: 0, with_symptoms: 0.1, in_hospital: 0.1, sensitivity: 1, delay: 1}
  isolation: {compliance: 1, days: until_recovery}
