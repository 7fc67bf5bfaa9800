# An action for each week, in policy.schedule.
_target_: covidray.FixedSchedule
schedule: [0, 0, 0, 0, 2]
