"""One piece of advice, from the counts so far and what is known of the actions taken."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from covidray.advice.choice import HELD_DAYS, Choice, Options, days_needed
from covidray.advice.effects import Effects, measure_effects
from covidray.advice.settings import Advice
from covidray.arrays import Array, generator
from covidray.epidemic.model import Model
from covidray.estimation.calibration import delays_for
from covidray.estimation.observing import LAGS, Record
from covidray.estimation.projection import Outlook, People, estimate
from covidray.estimation.renewal import Changes

SHARED_DOUBT = 0.9  # of `effect_sd`, the part that all the actions have in common
R_CHANGES, BED_CHANGES = (0.05, 0.1, 0.2), (0.1, 0.25)


class Situation(NamedTuple):
    record: Record
    people: People
    pending: tuple[int, ...] = ()  # the action of each day since the counts end
    taken: Array | None = None  # that of each day up to their end, if it is known
    current: int = 0  # the action in force when they end
    changes: Changes | None = None  # from mobility or measures, in place of `taken`


class Tip(NamedTuple):
    """A change that would lead to other advice."""

    of: str  # "R" or "beds"
    by: float  # a share, up or down
    action: int


@dataclass
class Adviser:
    model: Model
    advice: Advice
    seed: int = 0
    _effects: dict[tuple[int, float], Effects] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.delays = delays_for(self.model)

    def effects(self, infected: float = 0.001, immune: float = 0.0) -> Effects:
        """Kept for each doubling of the infected, and each fifth of the people immune."""
        limited = (testing := self.model.rules.settings.interventions.testing) and testing.per_day
        state = round(np.log2(infected if limited else 0.001)), round(5 * immune) / 5
        if state not in self._effects:
            shares = 2.0 ** state[0], state[1]
            self._effects[state] = measure_effects(self.model, self.delays, *shares, self.seed)
        return self._effects[state]

    def outlooks(self, situation: Situation, draws: int) -> tuple[Outlook, Outlook]:
        """As from `estimate`."""
        changes = situation.changes
        if situation.taken is not None:
            by_day = self.effects().at_scale(0).log_r[situation.taken]
            changes = Changes(by_day, 1.0, self.advice.effect_sd, are_all=True)
        days = len(situation.pending) + days_needed(self.advice, self.model.rules.period)
        rng = generator(self.seed, "outlook")
        known = situation.record, self.delays, situation.people
        return estimate(*known, rng, draws=draws, days=days, changes=changes)

    def options(self, situation: Situation, outlook: Outlook) -> Options:
        people, draws, doubt = (
            situation.people.population,
            len(outlook.r_now),
            self.advice.effect_sd,
        )
        infected = np.median(outlook.draws.infections[:, : -LAGS - 1 : -1] @ self.delays.infected)
        effects = self.effects(max(infected / people, 1e-6), 1 - outlook.susceptible / people)
        effect = effects.where(situation.current, float(np.median(np.log(outlook.r_now))))
        rng = generator(self.seed, "doubt")
        # Past actions have shown how strong they are. Otherwise that is only assumed.
        strength = outlook.draws.effect
        if situation.taken is None:
            strength = 1 + SHARED_DOUBT * doubt * rng.permutation(
                ndtri((np.arange(draws) + 0.5) / draws)
            )
        own = np.sqrt(1 - SHARED_DOUBT**2) * doubt * rng.standard_normal((draws, len(effect.log_r)))
        # Each step up the ladder has its own doubt, so the order of the actions always holds.
        order = np.argsort(-effect.log_r, kind="stable")
        steps = np.diff(effect.log_r[order], prepend=effect.log_r.max())
        log_r = np.cumsum(steps * np.maximum(strength[:, None] + own, 0.1), axis=1)[
            :, np.argsort(order)
        ]
        shifts = log_r - log_r[:, [situation.current]]
        return Options(self.model, self.advice, outlook, effect, shifts, situation.pending)


def more_cautious(blend: Options, alone: Outlook) -> Options:
    """Past waves slowed in part because someone acted. Whoever decides cannot count on that."""
    ends = [np.median(each.as_now(HELD_DAYS).beds[..., -1]) for each in (blend.outlook, alone)]
    return replace(blend, outlook=alone) if ends[1] > ends[0] else blend


def tipping_points(options: Options, choice: Choice, for_risks: Options) -> list[Tip]:
    """The least of some changes in R, and in the beds, in each direction that alters the advice."""
    tips = []
    for of, sizes in (("R", R_CHANGES), ("beds", BED_CHANGES)):
        for sign in (1, -1):
            for by in (sign * size for size in sizes):
                action = _changed(options, of, by).choose(_changed(for_risks, of, by)).action
                if action != choice.action:
                    tips.append(Tip(of, by, action))
                    break
    return tips


def _changed(options: Options, of: str, by: float) -> Options:
    if of == "beds":
        return replace(options, beds_factor=1 + by)
    outlook = replace(options.outlook, log_r=options.outlook.log_r + np.log1p(by))
    return replace(options, outlook=outlook)


def is_close(tips: list[Tip]) -> bool:
    return any(abs(tip.by) == (R_CHANGES if tip.of == "R" else BED_CHANGES)[0] for tip in tips)
