# @package _global_
# A city like Lombardia, as an example. Its beds and prices are assumptions.
# Ages are ISTAT's, through Protezione Civile, and the mean household is Brescia's (ISTAT 2021).
defaults:
  - override /population: census
population:
  ages: {0-15: 14.35, 16-19: 3.77, 20-29: 9.83, 30-39: 11.61, 40-49: 15.41, 50-59: 15.88, 60-69: 11.86, 70-79: 9.93, 80-89: 6.08, 90+: 1.28}
  households: 2.04
city: {population: 10000000, beds: 20000, icu_beds: 4000}
costs: {currency: US$, output_per_person: 44000, life_year: 132000}
