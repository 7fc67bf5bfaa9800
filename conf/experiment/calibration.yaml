# @package _global_
# The replay of 2020, calibrated to the hospital counts; give the same files.
defaults:
  - thesis_replay
  - _self_
replicates: 2000
calibration: {enabled: true}
