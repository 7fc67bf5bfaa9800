"""How counts are reported: late, by weekday, short on holidays, and in backlogs."""
