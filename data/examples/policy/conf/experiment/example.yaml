# @package _global_
# Every policy meets the same 20 epidemics.
population:
  size: 20000
episode:
  weeks: 26
replicates: 20
