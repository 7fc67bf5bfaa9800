# @package _global_
# Run a stock-and-flow model, with ICU demand.
study: scenario
