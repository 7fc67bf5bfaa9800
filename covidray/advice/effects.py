"""What each action does to R, measured on the contact network on common random numbers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from covidray.arrays import Array, generator
from covidray.disease.settings import Season, Seeds, Start
from covidray.epidemic.futures import LANES, follow_plans
from covidray.epidemic.kernel import books
from covidray.epidemic.model import Model, build_model
from covidray.epidemic.settings import ModelSettings
from covidray.epidemic.snapshot import seed_outbreak
from covidray.estimation.observing import Delays

SCALES = np.array([0.3, 0.55, 1.0, 1.7, 3.0])  # of transmission
HIGHEST_R = 3.0  # at the middle one. A disease that spreads faster is measured at lower scales
SEEDS_IN_ALL = 3000  # over the samples at each scale
# The seeds lie at random and not in clusters, so their own generation is not counted.
FIRST_GENERATIONS, LAST_GENERATIONS = 1.5, 3.5


class Effect(NamedTuple):
    """By action."""

    log_r: Array
    tests: Array  # for each infection
    days_at_home: Array  # in isolation or quarantine, for each infection
    scale: float  # of the model's transmission


@dataclass(frozen=True, eq=False)
class Effects:
    scales: Array
    table: Array  # (scales, the first three fields of an Effect, actions)

    def at_scale(self, log_scale: float) -> Effect:
        by_scale = np.moveaxis(self.table, 0, -1)
        rows = np.apply_along_axis(
            lambda v: np.interp(log_scale, np.log(self.scales), v), -1, by_scale
        )
        return Effect(rows[0], rows[1], rows[2], float(np.exp(log_scale)))

    def where(self, action: int, log_r: float) -> Effect:
        """With the transmission at which that action has that R."""
        own = np.maximum.accumulate(self.table[:, 0, action])
        return self.at_scale(float(np.interp(log_r, own, np.log(self.scales))))


def measure_effects(
    model: Model, delays: Delays, infected: float, immune: float, seed: int
) -> Effects:
    """`infected` and `immune` are shares. The first matters to tests that are limited."""
    size, period = model.rules.size, model.rules.period
    seeds = int(np.clip(infected * size, min(60, size / 20 + 1), max(min(size / 200, 500), 60)))
    plain = build_model(model.network, _as_today(model.rules.settings, seeds, immune))
    first, days = (round(n * delays.generation_days) for n in (FIRST_GENERATIONS, LAST_GENERATIONS))
    days, rng = max(days, first + 5), generator(seed, "effects")
    starts = [seed_outbreak(plain, rng) for _ in range(4)]
    keys = rng.integers(2**63, size=(len(starts), -(-SEEDS_IN_ALL // seeds // len(starts))))
    plans = np.tile(np.arange(len(plain.rules.actions))[:, None], -(-days // period))
    weights = np.eye(plain.rules.readings.rows)[[books.INFECTED, books.TESTS, books.ISOLATIONS]]
    weights[2, books.QUARANTINES] = 1
    disease = model.rules.settings.disease
    scales = SCALES * min(HIGHEST_R / ((disease.r0 or 1) * disease.scale * (1 - immune) or 1), 1)
    table = []
    for scale in scales:
        scaled = Model(plain.network, plain.rules.scaled(min(scale, 1 / plain.rules.chances.max())))
        groups = [
            np.concatenate(
                [
                    follow_plans(scaled, *run, weights, days, days)
                    for run in zip(starts, [group] * 4, keys)
                ]
            )
            for group in np.array_split(plans, -(-len(plans) // LANES))
        ]
        infections, tests, at_home = np.concatenate(groups, axis=-1).mean(axis=0)
        new = np.diff(infections, axis=0, prepend=-seeds)
        pressure = np.column_stack([np.convolve(own, delays.generation)[:days] for own in new.T])
        pressure *= 1 - infections / starts[0].susceptible_count
        log_r = np.log((new[first:].sum(axis=0) + 0.1) / (pressure[first:].sum(axis=0) + 0.1))
        cases = new[: days - first // 2].sum(axis=0)  # the last have not yet been found
        table.append([log_r, tests[-1] / cases, at_home.sum(axis=0) / cases])
    return Effects(scales, np.array(table))


def _as_today(settings: ModelSettings, seeds: int, immune: float) -> ModelSettings:
    """With nothing that changes over the weeks, and nothing from outside."""
    disease = {
        "seeds": Seeds(districts=(), people=seeds),
        "start": Start(immune=min(immune, 0.9)),
        "season": Season(),
        **{"imports": "leak", "leak": 0.0, "variants": {}},
    }

    def standing(timed: Any) -> Any:
        is_on = timed and timed.start is not None
        return (
            timed.model_copy(update={"start": 0 if timed.end is None else None, "end": None})
            if is_on
            else timed
        )

    measures = settings.interventions
    own = {name: standing(getattr(measures, name)) for name in ("testing", "isolation", "tracing")}
    own["restrictions"] = {name: standing(each) for name, each in measures.restrictions.items()}
    own["vaccination"] = measures.vaccination and measures.vaccination.model_copy(
        update={"start": None}
    )
    changes = {
        "disease": settings.disease.model_copy(update=disease),
        "interventions": measures.model_copy(update=own),
        "city": settings.city.model_copy(update={"beds": None, "icu_beds": None}),
    }
    return settings.model_copy(update=changes)
