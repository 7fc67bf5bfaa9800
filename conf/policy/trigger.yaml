# A base action, and a stricter one above a threshold of beds, all tuned.
_target_: covidray.Trigger
