# The model of Thomaz (2020), chapter 3: three stages, and no deaths.
chances: {household: 0.06, neighbourhood: 0.006, work: 0.006, school: 0.009} # a day, per edge
other_chance: 0.04 # for a layer that is not listed above
scale: 1.0 # multiplies every chance
imports: leak # or count
leak: 5.0e-5
imports_per_day: 2
incubation: {mean: 5.6, sd: 2.8, low: 2, high: 15}
infectious: {mean: 6.2, sd: 4.3, low: 2, high: 22}
hospital_stay: {mean: 8.6, sd: 6.7, low: 2, high: 33}
hospital_risk: [0.001, 0.003, 0.012, 0.032, 0.049, 0.102, 0.166, 0.243, 0.273] # by decade of age
hospital_risk_unknown_age: 0.074 # the mean over the survey's people
hospital_scale: 1.0
seeds:
  districts: [Morumbi, Jardim Paulista, Vila Mariana]
  people: 10
