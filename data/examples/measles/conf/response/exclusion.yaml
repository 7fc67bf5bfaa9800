# @package _global_
# After a case, the unvaccinated pupils of its school stay at home for 21 days.
interventions:
  testing: {start: 0, with_symptoms: 0.3}
  tracing:
    start: 0
    chances: {school: 1, household: 0}
    other_chance: 0
    quarantine: {days: 21, compliance: 0.95, spares_vaccinated: true, spares_recovered: true, contacts: {household: 1, school: 0, class: 0}}
