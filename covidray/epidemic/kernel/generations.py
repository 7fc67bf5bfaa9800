"""Outbreaks followed generation by generation, with no clock: all that R0 depends on."""

import math
from typing import NamedTuple

import numpy as np

from covidray.city.network import COUNT, START, Contacts
from covidray.epidemic.kernel.draws import at, below, draw, uniform
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper, kernel


class Contagion(NamedTuple):
    """A case infects a contact with chance 1 − exp(−the product of the first four)."""

    layers: Array
    infectiousness: Array  # by age byte
    susceptibility: Array  # the same, and at most 1
    individual_factors: Array  # equally likely
    ages: Array  # (people,)
    susceptible_share: float  # the others, chosen anew for each outbreak, are immune


@kernel
def count_generations(
    contacts: Contacts, contagion: Contagion, generations: int, most_cases: int
) -> Array:
    """Return the cases in each generation, over outbreaks that each begin with a random person.

    Every call has the same random numbers. No outbreak begins once there have been `most_cases`.
    """
    size = len(contagion.ages)
    totals = np.zeros(generations + 1, np.int64)
    last_outbreak = np.full(size, -1, np.int32)  # in which each person was infected
    cases = np.empty(size, np.int32)
    for outbreak in range(most_cases):
        stream = draw(0, outbreak)
        cases[0] = below(size, draw(stream, -1))
        last_outbreak[cases[0]] = outbreak
        first, end = 0, 1
        for generation in range(generations):
            totals[generation] += end - first
            found = end
            for index in range(first, end):
                found = _infect(contacts, contagion, cases, index, found, last_outbreak, stream)
            first, end = end, found
        totals[generations] += end - first
        if totals.sum() >= most_cases:
            break
    return totals


@helper
def _infect(
    contacts: Contacts,
    contagion: Contagion,
    cases: Array,
    index: int,
    found: int,
    last_outbreak: Array,
    stream: int,
) -> int:
    """Add to the `found` cases those whom the one at `index` infects, and return how many now."""
    case, ages, running = cases[index], contagion.ages, contacts.weight_before
    bits = draw(stream, 2 * case)
    own = contagion.individual_factors[below(len(contagion.individual_factors), bits)]
    own *= contagion.infectiousness[ages[case]]
    for layer in range(len(contagion.layers)):
        start, rate = contacts.windows[case, layer, START], own * contagion.layers[layer]
        for slot in range(start, start + contacts.windows[case, layer, COUNT]):
            dose = rate * (running[slot + 1] - running[slot]) if len(running) else rate
            level = uniform(draw(bits, slot))
            if level >= dose:  # most end here, which spares reading who they are
                continue
            contact = contacts.members[at(slot)]
            if uniform(draw(stream, 2 * contact + 1)) >= contagion.susceptible_share:
                continue
            is_reached = level < -math.expm1(-dose * contagion.susceptibility[ages[contact]])
            if is_reached and last_outbreak[contact] != last_outbreak[case]:
                last_outbreak[contact], cases[found] = last_outbreak[case], contact
                found += 1
    return found
