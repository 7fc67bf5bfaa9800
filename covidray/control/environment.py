"""The episode as a Gymnasium environment. It needs the `gym` extra."""

from typing import Any

import gymnasium
import numpy as np

from covidray.base.errors import UserError
from covidray.control.episode import Episode
from covidray.control.settings import Surveillance
from covidray.epidemic.model import Model
from covidray.numerics.arrays import Array

REPORTED_DAYS = 14
COMPARTMENTS = 5
SEEDS = 2**62  # from which one is drawn, if none is given


def make_env(model: Model, observation: str = "full", **surveillance: Any) -> "EpidemicEnv":
    """Return the model as a Gymnasium environment.

    `surveillance` takes the keys of `observation=surveillance`, such as `delay` and `tests`.
    """
    if observation not in ("full", "surveillance") or surveillance and observation == "full":
        raise UserError('observation is "full", which takes no options, or "surveillance".')
    return EpidemicEnv(model, Surveillance(**surveillance) if observation != "full" else None)


class EpidemicEnv(gymnasium.Env):
    """A step is one decision, and its reward is minus the cost of its days.

    An observation is the share of the episode gone, then either the shares in the five
    compartments, or the last 14 reported shares in hospital and the last share of positive tests.
    """

    def __init__(self, model: Model, sight: Surveillance | None) -> None:
        self.model, self.sight = model, sight
        self.action_space = gymnasium.spaces.Discrete(len(model.rules.actions))
        shares = REPORTED_DAYS + 1 if sight else COMPARTMENTS
        self.observation_space = gymnasium.spaces.Box(0, 1, (1 + shares,))
        self._episode: Episode | None = None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Array, dict]:
        """Start an episode. With a seed, it is replicate 0 of that seed on the command line."""
        super().reset(seed=seed)
        seed = int(self.np_random.integers(SEEDS)) if seed is None else seed
        self._episode = Episode(self.model, seed, 0, self.sight)
        return self._observe(self._episode), {}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict]:
        episode, rules = self._episode, self.model.rules
        if episode is None or episode.over:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        episode.act(int(action))
        cost = episode.account().daily[-rules.period :].sum()
        facts: dict[str, float] = episode.metrics() if episode.over else {}
        return self._observe(episode), -float(cost), episode.over, False, facts

    def _observe(self, episode: Episode) -> Array:
        seen = episode.observe(people=False)
        rules = self.model.rules
        if seen.reports and self.sight:
            beds = np.pad(seen.reports.beds, (REPORTED_DAYS, 0))[-REPORTED_DAYS:]
            positive = sum(seen.reports.positives[-1:]) / max(min(self.sight.tests, rules.size), 1)
            shares = np.append(beds / rules.size, positive)
        else:
            shares = np.array(seen.counts) / rules.size
        return np.append(seen.week / rules.weeks, shares).astype(np.float32)
