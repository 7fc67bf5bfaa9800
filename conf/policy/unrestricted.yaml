# Never restrict.
_target_: covidray.Unrestricted
