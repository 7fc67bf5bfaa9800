# @package _global_
# Thomaz's replay of 2020; give mobility.path and observed.path.
defaults:
  - override /study: replay
  - override /population: survey
disease: {imports: count}
observed: {type: srag}
