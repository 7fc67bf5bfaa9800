# @package _global_
# Planning from delayed hospital counts, when transmission is not what is believed.
defaults:
  - override /observation: surveillance
replicates: 40
runs:
  - ["observation.true_scale=1,0.8,1.2", "policy=reference2,reference1,rollout"]
