# @package _global_
# Deaths against output lost, and the value of a life-year at which the best policy changes.
defaults:
  - override /study: control
  - override /disease: sars_cov_2
  - override /costs: money
  - override /city: brazil
replicates: 40
runs:
  - ["policy=unrestricted,reference1,reference2"]
  - [policy=schedule, "policy.schedule=[social_distancing],[light_quarantine],[hard_quarantine],[lockdown]"]
  - [policy=rollout, "costs.life_year=18000,45000,180000"]
