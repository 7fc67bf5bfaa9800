# The thesis's planner.
_target_: covidray.Lookahead
horizon: 4
samples: 48
