"""The vaccination MDP written out in exact fractions and handed to QuantEcon."""

import math
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_matrix
from scipy.stats import binom

from tests.compiled_libraries import import_alone

DiscreteDP = import_alone("quantecon").markov.DiscreteDP


def roundings(share, people):
    amount = Fraction(str(share)) * people
    whole = math.floor(amount)
    both = (whole, float(1 - (amount - whole))), (whole + 1, float(amount - whole))
    return [(count, chance) for count, chance in both if chance]


def quantecon_problem(settings):
    """The problem, whose values are minus the costs, and each state's number."""
    size = settings.size
    states = [(s, i) for s in range(size + 1) for i in range(size + 1 - s)]
    number = np.zeros((size + 1, size + 1), int)
    number[tuple(zip(*states))] = range(len(states))
    pairs, rewards, cells = [], [], []
    for s, i in states:
        if i <= settings.goal * size:
            cells.append([[len(pairs)], [number[s, i]], [1.0]])
            pairs.append((number[s, i], 0))
            rewards.append(0)
            continue
        caught = np.arange(s + 1)
        infections = binom.pmf(caught, caught[:, None], settings.beta * i / size)
        for index, action in enumerate(settings.actions):
            for given, first in roundings(action, s):
                for healed, second in roundings(settings.gamma, i):
                    new = np.flatnonzero(infections[s - given] > 1e-17)
                    chances = first * second * infections[s - given, new]
                    cells.append(
                        [
                            [len(pairs)] * len(new),
                            number[s - given - new, i - healed + new],
                            chances,
                        ]
                    )
            pairs.append((number[s, i], index))
            doses = settings.vaccine_cost * (action * s) ** settings.exponent
            rewards.append(-doses - settings.infection_cost * i)
    rows, columns, chances = (np.concatenate(part) for part in zip(*cells))
    moves = csr_matrix((chances, (rows, columns)), (len(pairs), len(states)))
    # QuantEcon needs a discount below 1.
    return DiscreteDP(np.array(rewards), moves, 1 - 1e-12, *np.array(pairs).T), number
