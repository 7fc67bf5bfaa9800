# The thesis's second rule: mild actions sooner, strict ones later.
_target_: covidray.Thresholds
for_capacity: 0.0015 # with city.beds, the thresholds are scaled to those
thresholds:
  social_distancing: 0.000125
  light_quarantine: 0.0003333333333333333
  hard_quarantine: 0.000625
  lockdown: 0.001
