# @package _global_
# A city like Nairobi, as an example. Its beds and prices are assumptions.
# Ages are from Kenya's 2019 census (KNBS), and the mean household is Kenya's (UN DESA 2019).
defaults:
  - override /population: census
population:
  ages: {0-9: 21.78, 10-19: 16.61, 20-29: 26.08, 30-39: 19.13, 40-49: 9.74, 50-59: 4.33, 60-69: 1.60, 70-79: 0.54, 80-89: 0.15, 90+: 0.03}
  households: 3.64
city: {population: 4400000, beds: 2600}
costs: {currency: US$, output_per_person: 2000, life_year: 6000}
