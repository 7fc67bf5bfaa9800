# A made-up disease. Infection starts in the first stage; `recovered` and `dead` need no entry.
r0: 2.0 # the people whom one case infects, with no restriction and no immunity
stages:
  incubating:
    days: {mean: 3, sd: 1}
    next: {feverish: 0.7, unaware: rest}
  unaware:
    days: {mean: 5, sd: 2}
    infectiousness: 0.4 # against 1 for the most infectious stage
    next: recovered
  feverish:
    days: {mean: 6, sd: 2}
    infectiousness: 1
    symptoms: true
    next: {admitted: {0: 0.01, 65: 0.12}, recovered: rest} # by age, from that age up
  admitted:
    days: {mean: 8, sd: 4}
    bed: ward
    next: {dead: 0.08, recovered: rest}
