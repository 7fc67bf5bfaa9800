# @package _global_
# Estimate the factor of each measure on transmission.
study: effects
