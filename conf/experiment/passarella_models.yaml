# @package _global_
# Passarella's SIR against SEIRD.
defaults:
  - override /study: scenario
scenario:
  population: 12000000
  contacts: 16
  chance: 0.05
  days: 200
runs:
  - [scenario.model=sir, scenario.infectious_days=3.194888178913738] # 1 / gamma
  - [scenario.model=seird]
