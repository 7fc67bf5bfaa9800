# @package _global_
# The unvaccinated contacts of each case are offered the vaccine, and nobody is quarantined.
interventions:
  testing: {start: 0, with_symptoms: 0.3}
  tracing:
    start: 0
    chances: {school: 1, household: 1}
    other_chance: 0.5
    vaccinate: 0.7
    quarantine: {compliance: 0}
