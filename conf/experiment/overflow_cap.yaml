# @package _global_
# The least economic cost that keeps the chance of overflow below 5%, with all and half of the beds.
defaults:
  - override /study: control
  - override /disease: sars_cov_2
  - override /costs: money
  - override /policy: rollout
  - override /city: lombardia
replicates: 100
policy: {objective: overflow, max_chance: 0.05}
runs:
  - [city.beds=20000, city.icu_beds=4000]
  - [city.beds=10000, city.icu_beds=2000]
