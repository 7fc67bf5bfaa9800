# The thesis's first rule: act at a third of each action's hospital load.
_target_: covidray.Thresholds
for_capacity: 0.0015 # with city.beds, the thresholds are scaled to those
thresholds:
  social_distancing: 0.00016666666666666666
  light_quarantine: 0.0003333333333333333
  hard_quarantine: 0.0004166666666666667
  lockdown: 0.0005
