# @package _global_
# Next week's action for a city whose wards are filling.
defaults:
  - override /study: advise
observed:
  path: synthetic_counts.csv # dates, and any of beds in use, ICU, admissions, cases and deaths
city:
  population: 3000000
  beds: 1100 # for this disease, with those in intensive care
advise:
  current: unrestricted # the action in force
  until: "2026-06-21" # today. Leave it out to advise after the file's last day
