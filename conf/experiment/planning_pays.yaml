# @package _global_
# Planners against constant actions and rules, in money, on three cities.
defaults:
  - override /study: control
  - override /disease: sars_cov_2
  - override /costs: money
replicates: 40
hydra:
  sweeper:
    params:
      city: nairobi,brazil,lombardia
runs:
  - ["policy=rollout,tuned,reference1,reference2,unrestricted"]
  - [policy=schedule, "policy.schedule=[social_distancing],[light_quarantine],[hard_quarantine],[lockdown]"]
