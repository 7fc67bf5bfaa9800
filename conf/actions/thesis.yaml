# Five levels of distancing, from Thomaz (2020).
# `contacts` multiplies the chances of the named layers, and `other_contacts` those of the rest.
# A day costs `cost` if it is set, or else as much as that share of people in hospital.
unrestricted:
  contacts: {household: 1.0, school: 1.0}
  other_contacts: 1.0
  cost: 0.0
social_distancing:
  contacts: {household: 1.0, school: 0.8}
  other_contacts: 0.8
  cost: null
  cost_like_hospitalized: 0.0005
light_quarantine:
  contacts: {household: 1.0, school: 0.0}
  other_contacts: 0.6
  cost: null
  cost_like_hospitalized: 0.001
hard_quarantine:
  contacts: {household: 1.0, school: 0.0}
  other_contacts: 0.3
  cost: null
  cost_like_hospitalized: 0.00125
lockdown:
  contacts: {household: 1.0, school: 0.0}
  other_contacts: 0.1
  cost: null
  cost_like_hospitalized: 0.0015
