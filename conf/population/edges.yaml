# @package _global_
# An edge list or GraphML.
population: {kind: edges}
disease:
  seeds: {districts: []}
