# The thesis's second rule: mild actions sooner, strict ones later.
_target_: covidray.Thresholds
thresholds:
  social_distancing: 0.000125
  light_quarantine: 0.0003333333333333333
  hard_quarantine: 0.000625
  lockdown: 0.001
