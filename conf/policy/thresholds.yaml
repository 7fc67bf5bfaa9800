# Your own shares in hospital, in policy.thresholds.
_target_: covidray.Thresholds
