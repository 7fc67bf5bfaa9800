"""The prior on how many people the epidemic can reach.

Earlier immunity, uneven contacts and a lower risk than the disease's stages give all make a wave
turn sooner. The curve cannot tell them apart, so the susceptible share stands for them all. The
posterior is averaged over a grid of pools, which are in the units of the fitted infections.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from covidray.numerics.arrays import Array

SHARES = np.geomspace(0.1, 1, 24)  # that may be susceptible at first, of those not known immune
# The chance that all of them are. Otherwise the share is uniform for a new disease, and uniform in
# its logarithm for one that comes back each year.
ALL_SUSCEPTIBLE = {False: 0.7, True: 0.1}
POOL_RATIO = 1.3  # between neighbours on the grid
MAX_DEPLETED = 0.93  # of a pool
MAX_INFECTED_BEFORE = 0.5  # of those open to it: more would mean that the scale is wrong
SCALE_SDS = 2.5  # that the grid reaches beyond the shares
LEAST_SPAN = 3  # of the grid, as a factor, even if the infections press on its low end
LEAST_LEFT = 0.01  # of the people, even if all are said to be immune


class People(NamedTuple):
    """The population, and what is known of its immunity."""

    population: float
    immune: float | None = None  # the share today. By default it is inferred
    protected_a_day: float = 0.0  # by vaccination
    is_endemic: bool = False  # whether many may be immune from earlier years
    half_life: float | None = None  # of immunity, in days
    open_at_first: float = 1.0  # the share that the epidemic could reach before the counts began


class Pools(NamedTuple):
    sizes: Array
    log_prior: Array


@dataclass(frozen=True)
class SusceptiblePrior:
    people: People
    infected_before: float  # the share, before the first fitted day
    scale_sd: float  # of the log of the true infections over the fitted ones

    def pools(self, infected: float) -> Pools:
        """Return the grid of pools with their log prior. `infected` sums the fitted infections."""
        reach = np.exp(SCALE_SDS * self.scale_sd)
        if self.people.immune is not None:
            left = self._left_today * _grid(1 / reach, reach)
            left = np.maximum(left, infected * (1 / MAX_DEPLETED - 1))
            return Pools(infected + left, self._log_density(left / self._left_today))
        smallest = max(self._not_immune * SHARES[0] / np.sqrt(reach), infected / MAX_DEPLETED)
        sizes = _grid(smallest, max(self._not_immune * reach, LEAST_SPAN * smallest))
        return Pools(sizes, logsumexp(self._log_joint(sizes), axis=1))

    def draw_scales(self, pools: Array, infected: Array, rng: np.random.Generator) -> Array:
        """Return, for each draw, the true infections over the fitted ones."""
        if self.people.immune is not None:
            left = np.maximum(pools - infected, pools * (1 - MAX_DEPLETED) / 2)
            return np.minimum(self._left_today / left, self.people.population / infected)
        below = softmax(self._log_joint(pools), axis=1).cumsum(axis=1)
        chosen = (rng.random((len(pools), 1)) > below[:, :-1]).sum(axis=1)
        return self._not_immune * SHARES[chosen] / pools

    @property
    def share_not_immune(self) -> float:
        """The share on the first fitted day, less those whom earlier counts show to be infected."""
        at_first = self.people.open_at_first
        return max(at_first - self.infected_before, at_first * (1 - MAX_INFECTED_BEFORE))

    @property
    def _not_immune(self) -> float:
        return self.people.population * self.share_not_immune

    @property
    def _left_today(self) -> float:
        return self.people.population * max(1 - (self.people.immune or 0), LEAST_LEFT)

    def _log_joint(self, pools: Array) -> Array:
        """Return the log prior of each pool with each susceptible share: (pools, SHARES)."""
        is_endemic = self.people.is_endemic
        spread = np.ones(len(SHARES)) if is_endemic else SHARES
        prior = (1 - ALL_SUSCEPTIBLE[is_endemic]) * spread / spread.sum()
        prior[-1] += ALL_SUSCEPTIBLE[is_endemic]
        return np.log(prior) + self._log_density(pools[:, None] / (self._not_immune * SHARES))

    def _log_density(self, scales: Array) -> Array:
        return -((np.log(scales) / self.scale_sd) ** 2) / 2


def _grid(lowest: float, highest: float) -> Array:
    """Return a geometric grid whose neighbours differ by POOL_RATIO at most."""
    steps = math.ceil(math.log(highest / lowest, POOL_RATIO))
    return np.geomspace(lowest, highest, steps + 1)
