# A short tree with a learned value after it.
_target_: covidray.Rollout
