# The thesis's actions, with testing and tracing as two cheaper steps that the stricter ones keep.
# The costs of those two steps are assumptions.
defaults:
  - thesis
  - _self_
testing: {interventions: [testing], cost: 0.005}
tracing: {interventions: [testing, tracing], cost: 0.015}
social_distancing: {interventions: [testing, tracing]}
light_quarantine: {interventions: [testing, tracing]}
hard_quarantine: {interventions: [testing, tracing]}
lockdown: {interventions: [testing, tracing]}
