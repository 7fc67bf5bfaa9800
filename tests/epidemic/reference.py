"""The model as it is stated: day by day, every edge, noisy-OR. It shares no kernel."""

import numpy as np
from scipy.stats import truncnorm


def days_of(duration, count, rng):
    low, high = ((end - duration.mean) / duration.sd for end in (duration.low, duration.high))
    return truncnorm.rvs(low, high, duration.mean, duration.sd, count, random_state=rng).astype(int)


def simulate(network, disease, multipliers, rng):
    """Evening counts of (days, 5) under (days, layers) multipliers."""
    size, never = network.size, 10**6
    incubation, infectious, stay = (
        days_of(each, size, rng)
        for each in (disease.incubation, disease.infectious, disease.hospital_stay)
    )
    stay *= (
        rng.random(size)
        < np.array(disease.hospital_risk)[np.minimum(network.contacts.age // 10, 8)]
    )
    exposed = np.full(size, never)
    exposed[rng.choice(size, disease.seeds.people, replace=False)] = 0
    edges, counts = [network.edges(layer) for layer in network.layers], []
    for day, today in enumerate(multipliers):
        spreading = (exposed + incubation <= day) & (day < exposed + incubation + infectious)
        escape = np.full(size, 1 - disease.leak if disease.imports == "leak" else 1.0)
        for layer, (a, b, weight), multiplier in zip(network.layers, edges, today):
            chance = disease.chances.get(layer, disease.other_chance) * multiplier
            for source, target in ((a, b), (b, a)):
                contacts = np.bincount(
                    target, spreading[source] * (1 if weight is None else weight), size
                )
                escape *= (1 - chance) ** contacts
        exposed[(exposed == never) & (rng.random(size) > escape)] = day
        if disease.imports == "count":
            exposed[
                rng.permutation(np.flatnonzero(exposed == never))[: disease.imports_per_day]
            ] = day
        starts = np.cumsum([exposed, incubation - 1, infectious, stay], axis=0)
        counts.append(np.bincount((starts <= day).sum(axis=0), minlength=5))
    return np.array(counts)
