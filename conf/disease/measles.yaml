# Measles among people with no immunity: set disease.start.vaccinated or .immune. The SDs are assumptions.
name: measles
# 12 to 18 is usual (Guerra 2017). With the few dozen contacts that people have here, the top of
# that range cannot be reached. Above 12.7, vaccinating 95% does not hold it.
r0: 12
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
vaccine: {infection: 0.97, acts: all_or_nothing} # two doses (the CDC)
