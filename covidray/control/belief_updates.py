"""Planning from a belief, when only reports are seen or some keys are unknown."""

from dataclasses import replace

import numpy as np

from covidray.calibration.particle_filter import ParticleFilter
from covidray.calibration.settings import Filtering
from covidray.control.protocol import Observation
from covidray.control.settings import Surveillance
from covidray.epidemic.snapshot import Snapshot
from covidray.epidemic.state import Counts
from covidray.epidemic.unknowns.distribution import Distribution
from covidray.numerics.arrays import Array

KEYS_ALONE = Filtering(scale_sd=0, scale_drift=0)


class BeliefUpdater:
    """Stands between an episode and a policy that wants the state, and gives it particles."""

    def __init__(self, plan: Surveillance | None, unknowns: Distribution | None = None) -> None:
        self.unknowns = unknowns
        # The truth is no part of what the filter is told.
        self.plan = plan and plan.model_copy(update={"true_scale": 1.0})
        self.belief: ParticleFilter | None = None
        self._last_seen: Snapshot | None = None
        self._arrivals: Array | None = None

    def believe(self, observation: Observation, arrivals: Array | None = None) -> Observation:
        """Return the observation with the particle filter's worlds, updated to this week.

        `arrivals` are those that a region expected from the others, since it last looked.
        """
        self._arrivals = arrivals
        if self.belief is None:
            settings = self.plan or KEYS_ALONE
            self.belief = ParticleFilter(
                observation.model, settings, observation.key, self.unknowns
            )
        if self.plan:
            self._from_reports(self.belief, self.plan, observation)
            counts = Counts(*np.rint(self.belief.counts.mean(axis=0)).astype(int).tolist())
            observation = replace(observation, counts=counts)
        else:
            self._from_state(self.belief, observation)
        return replace(observation, worlds=tuple(self.belief.worlds))

    def _from_reports(
        self, belief: ParticleFilter, plan: Surveillance, observation: Observation
    ) -> None:
        rules, reports = observation.model.rules, observation.reports
        assert reports is not None
        for week in range(belief.day // rules.period, observation.week):
            held = np.full(rules.period, observation.actions[week])
            belief.advance(held, observation.executor, self._arrivals)
            days = np.arange(belief.day - rules.period, belief.day) - plan.delay
            belief.weigh_beds(days[days >= 0], reports.beds[days[days >= 0]])
            if reports.positives:
                belief.weigh_tests(reports.positives[week], plan)
            belief.resample()

    def _from_state(self, belief: ParticleFilter, observation: Observation) -> None:
        rules, seen = observation.model.rules, observation.worlds[0].snapshot
        if self._last_seen is not None:
            held = np.repeat(observation.actions[belief.day // rules.period :], rules.period)
            belief.advance(held, observation.executor, self._arrivals)
            belief.weigh_state(self._last_seen, seen)
            belief.resample()
        belief.anchor(seen)
        self._last_seen = seen
