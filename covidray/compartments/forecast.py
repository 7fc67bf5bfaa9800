"""Weekly deaths and infections ahead, as samples; and how forecasts are scored."""

from dataclasses import dataclass, replace

import numpy as np

from covidray.arrays import Array, generator
from covidray.compartments import counts, flexible
from covidray.compartments.flexible import Frame
from covidray.compartments.mixture import Mixture
from covidray.compartments.passarella import DEAD, LogisticFit
from covidray.compartments.settings import Fit, Seird
from covidray.tables.repairs import Repaired

WINDOW = 26 * 7  # days fitted; earlier deaths count only toward immunity
# The 23 levels of the COVID-19 forecast hubs.
QUANTILES = np.round([0.01, 0.025, *np.arange(0.05, 0.951, 0.05), 0.975, 0.99], 3)


@dataclass(frozen=True, eq=False)
class Forecaster:
    population: float
    seird: Seird
    fit: Fit
    samples: int
    seed: int

    def fitted(self, series: Repaired, weeks: int) -> tuple[Frame, counts.Posterior, Mixture]:
        frame = flexible.frame_of(series, self.population, self.seird, 7 * weeks, WINDOW)
        return frame, *flexible.estimate(frame, self.fit, flexible.first_guess(frame, self.fit))

    def sample(self, frame: Frame, blend: Mixture, factor: float = 1.0) -> dict[str, Array]:
        """Each of shape (weeks, samples), with R multiplied by `factor` from tomorrow."""
        rng = generator(self.seed, "forecast", f"{frame.dates[frame.last]:%Y-%m-%d}")
        ahead = np.arange(len(frame.dates)) > frame.last
        curves = replace(blend.models[0], offset=np.log(factor) * ahead).linearised(blend.mode)
        draws, noise = blend.draw(self.samples, rng)
        left = self.population * frame.susceptible[frame.last]
        weekly = {}
        for name, most in (("deaths", left * self.seird.fatality_ratio), ("infections", left)):
            curve, slopes = curves[name]
            daily = curve[ahead, None] * np.exp(np.minimum(slopes[ahead] @ draws, 30))
            # Far out in the tail the linear form forgets that people run out.
            reached = np.minimum(daily.cumsum(axis=0)[6::7], most)
            weekly[name] = np.diff(reached, axis=0, prepend=0)
        weekly["deaths"] = counts.noisy_counts(weekly["deaths"], noise, rng)
        return weekly

    def by_the_paper(self, series: Repaired, weeks: int) -> Array:
        """Deaths added in each week, under the best of the paper's fits."""
        problem = LogisticFit(series.total, self.population, self.seird, self.fit)
        fits = [problem.solve(problem.first_guess(self.seed, n)) for n in range(self.fit.starts)]
        point = min(fits, key=lambda fit: fit[1])[0]
        dead = problem.paths(point[None], len(series.total) + 7 * weeks)[:, DEAD, 0]
        return np.diff(dead[len(series.total) - 1 :: 7])


def interval_score(quantiles: Array, truth: Array) -> Array:
    """The weighted interval score (Bracher and others 2021), as twice the mean pinball loss."""
    gap = truth[..., None] - quantiles
    return 2 * np.maximum(QUANTILES * gap, (QUANTILES - 1) * gap).mean(axis=-1)
