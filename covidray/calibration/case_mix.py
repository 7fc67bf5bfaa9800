"""Who a model's first cases are, given who is immune or vaccinated on day 0."""

from typing import NamedTuple

import numpy as np

from covidray.disease.graph import Risks, by_age_byte
from covidray.epidemic.model import Model
from covidray.epidemic.rules.course_tables import breakthrough_risks
from covidray.inference.delays import Delays, delays_of
from covidray.numerics.arrays import Array

MIN_OPEN = 0.01  # as a share of the people


class NotImmune(NamedTuple):
    """Each person's chance of being in either group."""

    unvaccinated: Array
    vaccinated: Array


def delays_for(model: Model) -> Delays:
    """Return the delay distributions for the model's mix of ages, and of breakthrough cases."""
    disease = model.rules.settings.disease
    susceptibility = by_age_byte(disease.susceptibility)
    unvaccinated, vaccinated = (
        np.bincount(model.ages, chances, len(susceptibility)) * susceptibility
        for chances in _not_immune(model)
    )
    cases = {Risks(): unvaccinated if unvaccinated.any() else MIN_OPEN * susceptibility}
    if disease.vaccine:
        risks = breakthrough_risks(disease)
        cases[risks] = cases.get(risks, 0) + vaccinated * (1 - disease.vaccine.infection)
    return delays_of(model.rules.graph, cases)


def open_share(model: Model) -> float:
    """Return the share of the people who, if all were alike, would be used up as fast as the real
    ones.

    With susceptibilities s that is (mean s)² / mean s². It is the plain share of the unprotected
    where a vaccine is all-or-nothing, and larger where it is leaky.
    """
    vaccine = model.rules.settings.disease.vaccine
    unvaccinated, vaccinated = (chances.mean(dtype=float) for chances in _not_immune(model))
    risk = 1 - vaccine.infection if vaccine else 1.0
    mean = unvaccinated + vaccinated * risk
    is_leaky = vaccine is not None and vaccine.acts == "leaky"
    mean_square = unvaccinated + vaccinated * risk**2 if is_leaky else mean
    return max(mean**2 / (mean_square or 1), MIN_OPEN)


def _not_immune(model: Model) -> NotImmune:
    cover, disease = model.rules.cover, model.rules.settings.disease
    susceptible = 1 - cover.chances("immune", disease.start, model.ages)
    vaccinated = cover.chances("vaccinated", disease.start, model.ages) * bool(disease.vaccine)
    return NotImmune(susceptible * (1 - vaccinated), susceptible * vaccinated)
