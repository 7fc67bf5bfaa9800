# @package _global_
# Beside Covasim: 20 beds of intensive care.
defaults: [covasim_a, _self_]
city: {icu_beds: 20}
