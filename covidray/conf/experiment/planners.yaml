# @package _global_
# Cost against CPU for every planner.
defaults:
  - override /study: control
replicates: 40
runs:
  - [policy=lookahead, "policy.horizon=4,2,3,6,8"]
  - ["policy=tuned,rollout"]
