# @package _global_
# Fiddaman's policy pulse, with sliders for its start and length.
defaults:
  - override /study: scenario
scenario: {model: sir, r0: 3.5, integrator: euler, pulse: {reduction: 0.9}}
runs:
  - ["scenario.pulse.start=20,30,40,50", "scenario.pulse.length=20,60,120"]
