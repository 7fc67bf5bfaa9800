"""What a day of an action costs: the output that is lost, and the days of school."""

from typing import NamedTuple

import numpy as np

from covidray.base.ages import UNKNOWN_AGE
from covidray.base.errors import UserError, listing
from covidray.city.network import Network
from covidray.disease.settings import YEAR
from covidray.epidemic.money.settings import Money
from covidray.epidemic.settings import Action
from covidray.numerics.arrays import Array

OLDEST_PUPIL = 19


class DailyLoss(NamedTuple):
    output: float
    school: float


class Economy:
    """Of the city that the network stands for."""

    def __init__(self, network: Network, money: Money, people_for_each: float) -> None:
        self.network, self.money = network, money
        self.daily_output = money.output * network.size * people_for_each / YEAR
        self.sectors = self._shares_of_output()
        self.pupils, ages = 0.0, network.contacts.age
        if "school" in network.layers:
            young = (ages <= OLDEST_PUPIL) | (ages == UNKNOWN_AGE)
            self.pupils = np.count_nonzero(network.degrees("school")[young]) * people_for_each

    def loss(self, name: str, action: Action, kept: Array) -> DailyLoss:
        """Return what a day of an action loses. `kept` is its multiplier for each layer.

        Unless the action says what it loses, that grows as the square of the contacts that it cuts:
        the first are the cheapest to give up.
        """
        closed = dict(zip(self.network.layers, np.maximum(1 - kept, 0) ** 2))
        given = action.output_lost
        if given is None or isinstance(given, dict):
            self._check(f"actions.{name}.output_lost", given or {})
            lost = {sector: self.money.closed_loss * closed[sector] for sector in self.sectors}
            given = sum(self.sectors[k] * share for k, share in (lost | (given or {})).items())
        school = closed.get("school", 0.0) if action.school_lost is None else action.school_lost
        return DailyLoss(
            given * self.daily_output, school * self.pupils * self.money.price("school_day")
        )

    def _shares_of_output(self) -> dict[str, float]:
        """Return each layer's share of output. With no work, all but home and school share it."""
        network = self.network
        others = [name for name in network.layers if name not in ("household", "school")]
        sectors = network.layers_of("work") or others
        self.sectors = {name: np.count_nonzero(network.degrees(name)) + 1e-9 for name in sectors}
        weights = self.money.sector_output or self.sectors
        self._check("costs.sector_output", weights)
        if missing := [name for name in sectors if name not in weights]:
            raise UserError(f"costs.sector_output lacks {listing(missing)}.")
        return {name: weights[name] / sum(weights.values()) for name in sectors}

    def _check(self, key: str, named: dict[str, float]) -> None:
        for name in set(named) - set(self.sectors):
            raise UserError(
                f"{key}: {name!r} is not a sector. There are: {listing(self.sectors) or 'none'}. "
                "population.sectors makes them."
            )
