# @package _global_
# Any table of people.
population: {kind: people}
disease:
  seeds: {districts: []}
