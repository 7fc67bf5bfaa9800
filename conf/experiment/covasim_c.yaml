# @package _global_
# Beside Covasim: testing, isolation, tracing and quarantine.
defaults: [covasim_b, _self_]
interventions:
  tracing:
    start: 0
    chances: {household: 1, school: 0.2, work: 0.2, neighbourhood: 0.1}
    other_delay: 1
    one_try_a_day: true
    reaches_closed_layers: true
    quarantine: {compliance: 1, counted_from: result, at_both_ends: true, spares_recovered: true}
