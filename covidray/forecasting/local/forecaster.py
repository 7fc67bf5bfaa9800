"""The local models as one forecaster."""

from dataclasses import replace

import numpy as np

from covidray.forecasting.fitted import LocalConstants
from covidray.forecasting.local import members
from covidray.forecasting.local.members import WeeklySeries
from covidray.forecasting.local.seird import SeirdMember
from covidray.forecasting.local.weighting import Model, combine
from covidray.forecasting.protocol import Origin, Part, PastCounts, Prediction

WIDER_FOR_TAIL = 0.3  # on the spread, for each week of an incomplete tail
SEIRD_PULL = 0.3  # its growth already ends by itself, so it needs less of the pull
# Beyond a month they only hold a level, so their weight fades.
TRUSTED_WEEKS = 4


class LocalModels:
    def __init__(self, constants: LocalConstants, seird: SeirdMember | None = None) -> None:
        self.seird, self.constants = seird, constants

    def fit(self, past: PastCounts) -> None:
        """Do nothing: they learn from one place's last year alone, in `predict`."""

    def predict(self, origin: Origin) -> Prediction:
        """Return paths around the weighted mean of the local models."""
        series, constants = origin.daily[origin.target], self.constants
        target, ahead = WeeklySeries(series.counts), np.arange(1, origin.weeks + 1)
        wider = 1 + WIDER_FOR_TAIL * series.incomplete_days / 7
        wider *= constants.wider_alone if len(origin.daily) == 1 else 1
        models = self._models(origin, target)
        prior_sd = constants.first_sd + constants.more_sd * (ahead - 1)
        blend = combine(target, models, prior_sd, constants, wider)
        # An error in the last week's count is one in its level, and in its growth too.
        reporting_sd = series.recent_shortfall_sd * np.sqrt(ahead + 1)
        blend = replace(blend, sd=np.hypot(blend.sd, reporting_sd))
        parts = [
            Part(model.name, weight, np.expm1(model.logs[-1]).clip(0), np.expm1(error))
            for model, weight, error in zip(models, blend.weights, blend.errors)
        ]
        trust = np.minimum(TRUSTED_WEEKS / ahead, 1)
        return Prediction(blend.sample(origin.ranks, origin.rng), trust, parts)

    def _models(self, origin: Origin, target: WeeklySeries) -> list[Model]:
        constants, what, weeks = self.constants, origin.target, origin.weeks
        priors = constants.priors
        logs = {
            "trend": members.damped_trend(target, constants.trend, weeks, constants.own_turn),
            "level": members.damped_trend(target, members.LOCAL_LEVEL, weeks),
        }
        for name, lead in origin.daily.items():
            if name != what:
                delay = members.days_between(name, what, origin.delays)
                staler = (origin.daily[what].dates[-1] - lead.dates[-1]).days
                logs[f"from {name}"] = members.distributed_lag(
                    target, WeeklySeries(lead.counts), delay, staler, weeks, constants
                )
        models = [Model(name, priors[name], each) for name, each in logs.items()]
        if self.seird:  # with no lead, it alone can see a wave turn
            prior = priors["SEIRD" if len(origin.daily) > 1 else "SEIRD alone"]
            models.insert(0, Model("SEIRD", prior, self.seird.logs(target), SEIRD_PULL))
        return models
