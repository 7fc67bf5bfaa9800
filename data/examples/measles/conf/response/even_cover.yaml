# @package _global_
# The same 92% are vaccinated, but evenly.
population: {vaccinated: none}
disease: {start: {vaccinated: 0.92}}
