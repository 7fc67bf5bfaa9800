# Measles among people with no immunity: set disease.start.immune. The SDs are assumptions.
name: measles
r0: 15 # 12 to 18 is usual (Guerra 2017)
leak: 0
seeds: {people: 10}
stages: # the CDC: a rash on day 14, and infectious from 4 days before it to 4 after
  exposed:
    days: {mean: 10, sd: 2.5}
    next: prodrome
  prodrome:
    days: {mean: 4, sd: 1}
    infectiousness: 1
    symptoms: true
    next: rash
  rash:
    days: {mean: 4, sd: 1}
    infectiousness: 1
    symptoms: true
    next: {ward: 0.2, recovered: rest} # the CDC, among the unvaccinated
  ward:
    days: {mean: 4, sd: 2} # an assumption
    bed: ward
    next: {dead: 0.01, recovered: rest} # the CDC's 2 in 1,000 cases; far more in poor countries
vaccine: {infection: 0.97} # two doses (the CDC)
