# @package _global_
# A city of three million with Brazil's ages, as an example. Its beds and prices are assumptions.
# Ages are an estimate for Brazil in 2019, and the mean household is from UN DESA (2019).
defaults:
  - override /population: census
population:
  ages: {0-9: 13.83, 10-19: 14.99, 20-29: 16.20, 30-39: 16.32, 40-49: 13.69, 50-59: 11.38, 60-69: 7.72, 70-79: 3.98, 80-89: 1.59, 90+: 0.30}
  households: 3.31
city: {population: 3000000, beds: 4500, icu_beds: 900}
costs: {currency: US$, output_per_person: 9000, life_year: 27000}
