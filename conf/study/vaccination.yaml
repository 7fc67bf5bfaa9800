# @package _global_
# Solve for a risk-sensitive vaccination policy, and simulate it.
study: vaccination
replicates: 4000
