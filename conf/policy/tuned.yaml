# A threshold table, optimised offline.
_target_: covidray.Tuned
