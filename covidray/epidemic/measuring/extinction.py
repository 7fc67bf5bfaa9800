"""Whether an outbreak died out, and how likely that is."""

import numpy as np

from covidray.epidemic.measuring.outcomes import outcomes_of
from covidray.epidemic.model import Model
from covidray.epidemic.state import State
from covidray.numerics.arrays import Array, derive_key

MINOR_OUTBREAK = 0.1  # of those who could be infected. An outbreak that reaches more is an epidemic
PILOTS = 24


def susceptible_people(model: Model) -> float:
    """Return the city's susceptible on day 0, less those whom a vaccine wholly protects."""
    start, rules = State(model).start, model.rules
    return (start.unprotected() + start.is_ill(rules).sum()) * rules.people_for_each


def died_out(infections: Array, still_infected: Array, susceptible: float) -> Array:
    return (still_infected == 0) & (infections < MINOR_OUTBREAK * susceptible)


def chance_of_dying_out(model: Model) -> float:
    """Return the rough probability of extinction with no restriction, from PILOTS outbreaks."""
    days = model.rules.weeks * model.rules.period
    states = (State(model, derive_key("pilot"), n).step(0, days) for n in range(PILOTS))
    figures = [outcomes_of(state).figures for state in states]
    infections, still = np.array([[f["infections"], f["still_infected"]] for f in figures]).T
    return float(died_out(infections, still, susceptible_people(model)).mean())
