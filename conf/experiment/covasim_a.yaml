# @package _global_
# Beside Covasim: an epidemic left alone. Add population=survey to each of these.
defaults:
  - override /disease: covasim
  - override /policy: unrestricted
episode: {weeks: 1, period: 181}
