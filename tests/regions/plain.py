"""A plain metapopulation model: chain-binomial SEIR with fixed stays, and mixing by residence."""

import numpy as np

LATENT, INFECTIOUS = 3, 4


def plain_epidemic(people, time_in, beta, seeds, days, rng):
    """New infections, (days, regions). `time_in[i][j]` is the share of i's day spent in j."""
    regions = range(len(people))
    new = np.zeros((days, len(people)), int)
    new[0] = seeds
    susceptible = np.array(people) - seeds
    for day in range(1, days):
        ill = new[max(day - LATENT - INFECTIOUS + 1, 0) : max(day - LATENT + 1, 0)].sum(axis=0)
        share_ill = [
            sum(time_in[i][place] * ill[i] for i in regions)
            / sum(time_in[i][place] * people[i] for i in regions)
            for place in regions
        ]
        for home in regions:
            force = beta * sum(time_in[home][place] * share_ill[place] for place in regions)
            new[day, home] = rng.binomial(susceptible[home], 1 - np.exp(-force))
        susceptible -= new[day]
    return new
