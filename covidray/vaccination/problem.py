"""One step of the vaccination MDP, and the risk-sensitive equation that every solver meets."""

from typing import NamedTuple

import numpy as np

from covidray.numerics.arrays import Array, read_only
from covidray.numerics.jit import helper
from covidray.vaccination.settings import Prices, Vaccination

ROUNDING_SLACK = 1e-9  # 0.3 * 10 is 3, though floats put it a hair away
NEGLIGIBLE = 1e-17  # of a binomial term, against the largest
TIE = 1e-12  # relative; closer values go to the smaller action
# Rows of a table of outcomes. An outcome adds CHANCE * x(BASE - SLOPE * Q) to the equation.
OUTCOME_ROWS = 3
CHANCE, BASE, SLOPE = range(OUTCOME_ROWS)
CONVERGED = 1e-15  # relative: a few units in a float's last digit


class Problem(NamedTuple):
    size: int
    beta: float
    gamma: float
    risk: float
    goal: int  # the most infected people at which it is over
    prices: Prices
    exponent: float
    actions: Array


def problem_of(settings: Vaccination) -> Problem:
    return Problem(
        settings.size,
        settings.beta,
        settings.gamma,
        settings.risk,
        settings.goal_infected,
        Prices(*map(float, settings.prices)),
        settings.exponent,
        read_only(settings.actions, np.float64),
    )


@helper
def split_whole(amount: float) -> tuple[int, float]:
    """Return the whole part, and the probability of one more: stochastic rounding."""
    whole = int(amount + ROUNDING_SLACK)
    return whole, amount - whole if amount - whole > ROUNDING_SLACK or whole == 0 else 0.0


@helper
def step_cost(problem: Problem, susceptible: int, infected: int, action: float) -> float:
    doses, prices = action * susceptible, problem.prices
    return prices.dose * doses + prices.rush * doses**problem.exponent + prices.sick_day * infected


@helper
def binomial(count: int, chance: float, terms: Array) -> tuple[int, int, int, float]:
    """Put the probability of k in `terms[k + shift]`. Return first, last, shift, mass left out."""
    middle = len(terms) // 2
    mode = min(int((count + 1) * chance), count)
    shift, odds = middle - mode, chance / (1 - chance)
    terms[middle], total, left_out = 1.0, 1.0, 0.0
    first = last = mode
    while last < count:
        ratio = odds * (count - last) / (last + 1)
        term = terms[last + shift] * ratio
        if term < NEGLIGIBLE:
            left_out += term / (1 - ratio)  # later ratios are smaller still
            break
        last += 1
        terms[last + shift], total = term, total + term
    while first > 0:
        ratio = first / (odds * (count - first + 1))
        term = terms[first + shift] * ratio
        if term < NEGLIGIBLE:
            left_out += term / (1 - ratio)
            break
        first -= 1
        terms[first + shift], total = term, total + term
    for index in range(first + shift, last + shift + 1):
        terms[index] /= total
    return first, last, shift, left_out / total


@helper
def weighted_sums(outcomes: Array, count: int, risk: float, q: float) -> tuple[float, float]:
    """Return two sums. The equation's left side at `q` is the first less `q` times the second."""
    top, bottom = 0.0, 0.0
    for index in range(count):
        base, slope = outcomes[BASE, index], outcomes[SLOPE, index]
        weight = outcomes[CHANCE, index] * (1 - risk if base < slope * q else 1 + risk)
        top += weight * base
        bottom += weight * slope
    return top, bottom


@helper
def root(outcomes: Array, count: int, risk: float, guess: float) -> float:
    """Return an action's value by Newton's method, exact since the sum is piecewise linear."""
    q = guess
    for _ in range(count + 2):
        top, bottom = weighted_sums(outcomes, count, risk, q)
        previous, q = q, top / bottom
        if risk == 0 or abs(q - previous) <= CONVERGED * abs(q):
            break
    return q
