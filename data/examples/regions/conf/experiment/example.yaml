# @package _global_
# SARS-CoV-2 in a synthetic country of 1.45 million. The prices are assumptions.
defaults:
  - override /disease: sars_cov_2
  - override /costs: money
  - override /policy: trigger
regions:
  path: synthetic_regions.csv
  travel: synthetic_commuting.csv
  ages: synthetic_ages.csv
  shapes: synthetic_boundaries.geojson
  seeded: [C]
  free_share: 0.6
  smallest_sample: 30000
population: {size: 150000}
episode: {weeks: 30}
costs: {currency: euros, output_per_person: 30000, life_year: 90000}
