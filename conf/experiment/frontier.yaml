# @package _global_
# Economic cost against hospital load, as the objective varies.
defaults:
  - override /study: control
replicates: 20
runs:
  - [policy.objective=mean]
  - [policy.objective=cvar]
  - [policy.objective=risk, "policy.risk=-0.9,0.9"]
  - [policy.objective=chance, policy.max_chance=0, "costs.capacity=0.001,0.00125"]
