# @package _global_
# A city from census tables: population.ages, and population.households.
population: {kind: census}
disease:
  seeds: {districts: []}
