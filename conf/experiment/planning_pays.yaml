# @package _global_
# The planner against the best simple rule, tuned, in money, on three cities.
defaults:
  - override /study: control
  - override /disease: sars_cov_2
  - override /costs: money
replicates: 40
hydra:
  sweeper:
    params:
      city: nairobi,brazil,lombardia
      policy: trigger,rollout
