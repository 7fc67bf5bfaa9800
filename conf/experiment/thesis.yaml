# @package _global_
# Thomaz's Table 4.1 on the survey: three rules and three horizons.
defaults:
  - override /study: control
  - override /population: survey
disease: {imports: count}
runs:
  - ["policy=unrestricted,reference1,reference2", replicates=200]
  - [policy=lookahead, "policy.horizon=2,3,4", replicates=20]
