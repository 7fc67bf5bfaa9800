# SARS-CoV-2 with Covasim's own conventions, to compare the two. For real work use sars_cov_2.
name: COVID-19
defaults:
  - sars_cov_2
  - _self_
r0: null # the chances are Covasim's, at a beta of 0.012
leak: 0
seeds: {people: 100}
dispersion: null
immunity: {half_life: null, severe: 0}
vaccine: null
bed_holders: all
stages:
  exposed: {days: &nearest {rounding: nearest}}
  asymptomatic: {days: *nearest}
  presymptomatic: {days: *nearest}
  mild: {days: *nearest, days_to: {severe: *nearest}}
  severe: {days: *nearest, days_to: {critical: *nearest}, infectiousness: 1}
  critical: {days: *nearest, days_to: {dead: *nearest}, infectiousness: 1}
