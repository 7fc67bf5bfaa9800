# Seasonal influenza. It has no stage of intensive care, and the SDs are assumptions.
name: influenza
r0: 1.28 # Biggerstaff 2014. It already reflects earlier immunity, so start with nobody immune
endemic: true
stages: # days and the silent share's infectiousness: DAEDALUS (Haw et al. 2022)
  exposed:
    days: {mean: 1.1, sd: 0.4}
    next: {ill: 0.669, silent: rest} # Carrat 2008
  silent:
    days: {mean: 2.5, sd: 1}
    infectiousness: 0.58
    next: recovered
  ill:
    days: {mean: 2.5, sd: 1}
    infectiousness: 1
    symptoms: true
    next: # the CDC's counts for the United States in 2018-19
      ward: {0: 0.007, 5: 0.0027, 18: 0.0056, 50: 0.0106, 65: 0.0909}
      recovered: rest
  ward:
    days: {mean: 5, sd: 2.5}
    bed: ward
    next: # the same counts, with every death put in hospital
      dead: {0: 0.01, 5: 0.0074, 18: 0.029, 50: 0.058, 65: 0.105}
      recovered: rest
vaccine: {infection: 0.5, acts: leaky} # an assumption for a usual season
