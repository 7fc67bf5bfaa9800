# @package _global_
# Passarella's fit to São Paulo's deaths; give series.path.
defaults:
  - override /study: fit
series: {population: 12000000}
fit: {method: passarella, until: "2020-08-16"}
