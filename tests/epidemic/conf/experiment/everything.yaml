# @package _global_
# A made-up disease with every feature on, and each strong enough to show in a town of 1,500.
population: {size: 1500}
episode: {weeks: 10}
city: {population: 3000, beds: 70, icu_beds: 16}
disease:
  scale: 1.3
  leak: 0.001
  seeds: {districts: [], people: 10}
  start: {immune: {0: 0.05, 50: 0.2}, infected: 0.02, vaccinated: 0.1}
  susceptibility: {0: 0.5, 20: 1, 60: 1.5}
  infectiousness: {0: 0.6, 15: 1.1}
  dispersion: 0.8
  season: {amplitude: 0.4, peak_day: 15}
  immunity: {half_life: 40, severe: 0.5}
  variants:
    newer: {day: 25, people: 8, transmission: 1.5, severity: 1.5, escape: 0.4}
  vaccine: {infection: 0.5, symptoms: 0.7, severe: 0.9, delay: 6, half_life: 30, severe_half_life: 90}
  stages:
    exposed:
      days: {mean: 3, sd: 1, rounding: nearest}
      next: {ill: {0: 0.5, 50: 0.8}, silent: rest}
    silent:
      days: {table: {2: 1, 9: 1}}
      infectiousness: 0.5
      next: {recovered: 0.8, susceptible: rest}
    ill:
      days: {mean: 8, sd: 2, distribution: gamma, rounding: nearest}
      days_to: {ward: {mean: 3, sd: 2, rounding: nearest}}
      infectiousness: 1.4
      symptoms: true
      next: {ward: {0: 0.2, 50: 0.5}, recovered: rest}
    ward:
      days: {mean: 8, sd: 3, distribution: gamma, rounding: nearest}
      days_to: {icu: {mean: 1.2, sd: 1.5, rounding: nearest}}
      infectiousness: 0.2
      bed: ward
      next: {icu: 0.3, recovered: rest}
    icu:
      days: 7
      bed: icu
      next: {dead: 0.3, ward: 0.2, recovered: rest}
      without_bed: {dead: 0.9, recovered: rest}
interventions:
  testing: {start: 5, end: 20, with_symptoms: 0.3, in_hospital: 0.6, without_symptoms: 0.02, per_day: 36, sensitivity: 0.8, delay: 2}
  isolation: {compliance: 0.7, days: 6}
  tracing:
    chances: {household: 0.9, school: 0.5}
    delays: {household: 0}
    other_delay: 2
    quarantine: {days: 7, compliance: 0.8}
  vaccination: {start: 3, end: 10, per_day: 41, uptake: 0.7, order: [{from_age: 60}, {from_age: 20}]}
  restrictions:
    shield: {from_age: 55, other_contacts: 0.2, contacts: {household: 0.7}}
actions:
  carnival: {other_contacts: 2.5, contacts: {household: 1}, cost: 0.001, interventions: [shield]}
  social_distancing: {interventions: [testing, vaccination]}
  light_quarantine: {interventions: [testing, tracing]}
  hard_quarantine: {interventions: [testing, tracing, vaccination, shield]}
