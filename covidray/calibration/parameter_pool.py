"""The values of the unknown keys among which a particle filter's worlds move.

They are a fixed set, since each needs a model of its own, which takes longer to build than to run.
"""

import numpy as np
from scipy.special import ndtri

from covidray.epidemic.model import Model
from covidray.epidemic.snapshot import Parameters
from covidray.epidemic.unknowns.distribution import Distribution
from covidray.epidemic.unknowns.parameters import parameters_at
from covidray.numerics.arrays import Array

POOL_SIZE = 256
# Each value moves toward the mean, with noise that keeps the spread (Liu and West 2001).
SHRINKAGE = 0.97
DRIFT = 0.1  # of the first spread, a week, so that worlds that have come together can part again


class ParameterPool:
    def __init__(self, model: Model, unknowns: Distribution) -> None:
        self._model, self._unknowns = model, unknowns
        draws = unknowns.draws[:POOL_SIZE].round(12)  # so that a key that is known has no order
        below = (draws[:, None] > draws).sum(axis=1) + (draws[:, None] == draws).sum(axis=1) / 2
        self._scores = ndtri(below / len(draws))
        self._varies = np.ptp(self._scores, axis=0) > 0

    def parameters(self, row: int) -> Parameters:
        return parameters_at(self._model, self._unknowns.named(self._unknowns.draws[row]))

    def liu_west_step(self, rows: Array, rng: np.random.Generator) -> Array:
        """Return each particle's row after a step of Liu and West's kernel, to the nearest."""
        scores = self._scores[rows]
        gaps = scores - scores.mean(axis=0)
        steps = (
            np.sqrt((1 - SHRINKAGE**2) / len(rows)) * rng.standard_normal((len(rows),) * 2) @ gaps
        )
        steps += DRIFT * self._varies * rng.standard_normal(scores.shape)
        ends = scores - (1 - SHRINKAGE) * gaps + steps
        return ((ends[:, None] - self._scores) ** 2).sum(axis=2).argmin(axis=1)
