# @package _global_
# Planning that allows for unknown transmission and severity, against planning on their medians.
defaults:
  - override /study: control
  - override /policy: rollout
replicates: 30
population: {size: 30000}
disease: {timing: usual}
uncertain:
  ranges:
    disease.scale: [0.7, 1.4]
    disease.hospital_scale: {distribution: log_uniform, low: 0.5, high: 2}
runs:
  - [uncertain.planner=best_guess]
  - [uncertain.worth=true]
