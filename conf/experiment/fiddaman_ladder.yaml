# @package _global_
# Fiddaman's growth, saturation and recovery.
defaults:
  - override /study: scenario
scenario: {integrator: euler, days: 100}
runs:
  - [scenario.model=growth, "scenario.rate=0.14,0.1"]
  - [scenario.model=si, scenario.rate=0.14]
  - [scenario.model=growth_recovery, scenario.rate=0.14, scenario.infectious_days=14]
  - [scenario.model=growth_recovery, scenario.r0=1, scenario.infectious_days=7]
