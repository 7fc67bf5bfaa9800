# @package _global_
# One case of measles in a synthetic town. The chances and the measures' figures are assumptions.
defaults:
  - /response: nothing
  - override /disease: measles
  - override /population: people
  - override /policy: unrestricted
replicates: 400
population:
  path: synthetic_town.csv
  groups: {household: household, neighbourhood: neighbourhood, work: work, school: school, class: class}
  largest_group: 400
disease:
  seeds: {people: 1}
  chances: {household: 0.06, neighbourhood: 0.006, work: 0.006, school: 0.001, class: 0.008}
