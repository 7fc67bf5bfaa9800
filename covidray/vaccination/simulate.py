"""Monte Carlo episodes of the vaccination MDP."""

import numpy as np

from covidray.numerics.arrays import Array, generator
from covidray.vaccination.policy import VaccinationPolicy
from covidray.vaccination.problem import ROUNDING_SLACK
from covidray.vaccination.settings import Vaccination

BATCH = 1000  # always drawn whole, so the first replicates do not change when more are asked for
MAX_STEPS = 20_000
OUTCOMES = ("cost", "infections", "doses", "duration")


def simulate(settings: Vaccination, policy: VaccinationPolicy | float, key: int) -> Array:
    """Return (BATCH, OUTCOMES) of episodes. A number stands for that action in every state."""
    rng = generator(key)
    totals = np.zeros((BATCH, len(OUTCOMES)))
    susceptible, infected = (np.full(BATCH, people) for people in settings.first_state)
    going = np.arange(BATCH)

    def round_stochastically(amount: Array) -> Array:
        whole = np.floor(amount + ROUNDING_SLACK)
        return (whole + (rng.random(len(amount)) < amount - whole)).astype(np.int64)

    for _ in range(MAX_STEPS):
        live = infected > settings.goal_infected
        going, susceptible, infected = going[live], susceptible[live], infected[live]
        if not len(going):
            break
        action = policy if isinstance(policy, float) else policy.action(susceptible, infected)
        offered, prices = action * susceptible, settings.prices
        cost = prices.dose * offered + prices.rush * offered**settings.exponent
        cost += prices.sick_day * infected
        doses = round_stochastically(offered)
        caught = rng.binomial(susceptible - doses, settings.beta * infected / settings.size)
        susceptible = susceptible - doses - caught
        infected = infected - round_stochastically(settings.gamma * infected) + caught
        totals[going] += np.column_stack([cost, caught, doses, np.ones(len(going))])
    return totals
