# @package _global_
# Cost against CPU for every planner.
defaults:
  - override /study: control
replicates: 40
runs:
  - [policy=lookahead, "policy.horizon=4,2,3,6"]
  - [policy=lookahead, policy.horizon=8, policy.samples=16]
  - ["policy=tuned,rollout"]
