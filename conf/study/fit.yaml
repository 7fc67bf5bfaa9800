# @package _global_
# Fit SEIRD to a series of deaths.
study: fit
