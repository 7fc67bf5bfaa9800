"""Weekly advice followed for a year, in a town whose truth is not what the adviser assumes.

    python -m benchmarks.closed_loop [YEARS] [SEED] [TOWN...]

Each year draws its own transmission, stays, effects of the actions, and a variant. The adviser and
the rules see only noisy counts, three days late. The adviser is the command's own, and is told what
the tutorial tells it: `advise.current` and `advise.previous`. In the default town it is also tried
with `advise.current` alone.
"""

import functools
import itertools
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import covidray
from covidray.advice.adviser import Adviser
from covidray.advice.history import ActionHistory
from covidray.advice.options import HELD_DAYS
from covidray.advice.settings import Advice
from covidray.advice.situation import Situation
from covidray.config.checks.defaults import preset
from covidray.control.episode import Episode
from covidray.disease.graph import BEDS
from covidray.epidemic.kernel.buffers import FIRST_ARROW
from covidray.epidemic.measuring.outcomes import outcomes_of
from covidray.epidemic.model import Model, build_model
from covidray.epidemic.settings import ModelSettings
from covidray.inference.renewal.susceptibles import People
from covidray.numerics.arrays import Array, generator
from covidray.tables.panel.panel import Panel

# Everyone is simulated, so the beds are as many, and as steady, as those of a real town.
SARS = "disease=sars_cov_2", "population.size=200000", "city.beds=400", "city.icu_beds=130"
TOWNS = {
    "default": ("population.size=200000", "city.beds=300"),
    "sars_in_money": (*SARS, "costs.output_per_person=1", "costs.life_year=3"),
    "sars_in_points": SARS,
}
FIRST_DAY = pd.Timestamp("2027-03-01")
DELAY, NOISE, SHARE_REPORTED = 3, 0.05, 0.4
UNADVISED_WEEKS = 2  # until there is a week of counts, nobody restricts anything
CALLS = (0, 0.02, 0.05, 0.2, 0.35, 0.65, 1.01)  # edges of the chances that are checked
TUNING_SEED, TUNING_YEARS = 1000, 20
SAFE = 0.05  # the share of years in which a safe rule may overflow
# Shares of the beds at which the tuned rule may take up an action: from always to never.
LOADS = (0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.75, 0.9, np.inf)
Keys = tuple[str, ...]
Rule = tuple[float, ...]  # such a share for each action but the first


class Year(NamedTuple):
    truth: Model
    noise: dict[str, Array]  # factors on each day's counts
    seed: int
    number: int


class Call(NamedTuple):
    """A chance of overflow that was given, and whether it came."""

    said: float
    came: bool


class Played(NamedTuple):
    metrics: dict[str, dict[str, float]]  # by policy
    calls: dict[str, list[Call]]


@functools.cache
def assumed_model(keys: Keys) -> Model:
    with warnings.catch_warnings(action="ignore"):
        return covidray.load_model(*keys)


@functools.cache
def adviser_of(keys: Keys) -> Adviser:
    return Adviser(assumed_model(keys), Advice())


@functools.lru_cache(TUNING_YEARS)
def year_of(keys: Keys, seed: int, number: int) -> Year:
    assumed, rng = assumed_model(keys), generator(seed, number, "closed loop")
    truth, days = truth_of(assumed, rng), assumed.rules.weeks * assumed.rules.period
    noise = {name: rng.lognormal(0, NOISE, days) for name in ("beds", "icu")}
    noise |= {name: rng.lognormal(0, 4 * NOISE, days) for name in ("admissions", "cases", "deaths")}
    return Year(truth, noise, seed, number)


def truth_of(assumed: Model, rng: np.random.Generator) -> Model:
    keys = assumed.rules.settings.model_dump(mode="json")
    disease = keys["disease"]
    disease["scale"] *= rng.uniform(0.8, 1.2)
    in_beds = [stage["days"] for stage in (disease["stages"] or {}).values() if stage["bed"]]
    for stay in in_beds or [disease["hospital_stay"]]:
        stay["mean"] *= rng.uniform(0.75, 1.25)
    variant = {
        "day": int(rng.integers(120, 240)),
        "transmission": 1.3,
        "severity": 1.2,
        "people": 20,
    }
    disease["variants"] = {"unannounced": variant}
    effect = rng.choice([2 / 3, 4 / 3])  # on the logarithm of the contacts that are kept
    for action in keys["actions"].values():
        action["other_contacts"] **= effect
        action["contacts"] = {layer: kept**effect for layer, kept in action["contacts"].items()}
    return build_model(assumed.network, ModelSettings(**keys))


def reported(episode: Episode, year: Year) -> pd.DataFrame:
    """The table that the town's analyst has today."""
    days = outcomes_of(episode.state).daily
    graph = episode.model.rules.graph
    first_ill = next(number for number, stage in enumerate(graph.stages) if stage.shows_symptoms)
    into_it = FIRST_ARROW + np.flatnonzero(graph.targets == first_ill)
    true = {
        "beds": days["ward"] + days["icu"],
        "admissions": days["new_admissions"],
        "cases": SHARE_REPORTED * episode.state.tally[:, into_it].sum(axis=1),
    }
    if "icu" in graph.beds:
        true |= {"icu": days["icu"], "deaths": days["new_deaths"]}
    known = episode.state.day - DELAY
    table = {name: np.rint(own[:known] * year.noise[name][:known]) for name, own in true.items()}
    return pd.DataFrame(table, pd.date_range(FIRST_DAY, periods=known, name="date"))


def today_in(episode: Episode) -> pd.Timestamp:
    return FIRST_DAY + pd.Timedelta(days=episode.state.day - 1)


@dataclass
class Analyst:
    """Asks for advice each week, and follows it."""

    adviser: Adviser
    year: Year
    keeps_history: bool  # as with advise.previous
    earlier: Situation | None = None
    calls: list[Call] = field(default_factory=list)

    def __call__(self, episode: Episode) -> int:
        today, current = today_in(episode), episode.actions[-1]
        history = ActionHistory.of_today(today, current)
        if self.earlier and self.keeps_history:
            history = self.earlier.history.with_current_action(self.earlier.today, current)
        table = reported(episode, self.year)
        counts = Panel.from_series({name: table[name] for name in table})
        self.earlier = Situation(counts, today, People(episode.model.rules.size), history)
        analysis = self.adviser.advise(self.earlier)
        action = analysis.choice.action
        # Each week one action's chance is checked, by holding it in a copy of the true town.
        checked = (action, max(action - 1, 0), 0)[len(episode.actions) % 3]
        days = outcomes_of(episode.state.copy().step(checked, HELD_DAYS)).daily
        load = episode.model.rules.hospital.load(days["ward"] + days["icu"], days["icu"])
        self.calls.append(Call(analysis.options.held_risk[checked], load[-HELD_DAYS:].max() > 1))
        return action


def by_rule(rule: Rule, assumed: Model, year: Year) -> Callable[[Episode], int]:
    """The strictest action whose share of the beds the last report has reached."""

    def decide(episode: Episode) -> int:
        day = episode.state.day - DELAY - 1
        beds = np.rint(episode.counts[day, BEDS] * year.noise["beds"][day])
        load = beds / assumed.rules.size / assumed.rules.capacity
        return max((action for action, share in enumerate(rule, 1) if load >= share), default=0)

    return decide


def reference_rule(name: str, assumed: Model) -> Rule:
    keys = preset(f"policy/{name}")
    return tuple(keys["thresholds"][n] / keys["for_capacity"] for n in assumed.rules.actions[1:])


def lived(year: Year, decide: Callable[[Episode], int]) -> dict[str, float]:
    episode = Episode(year.truth, year.seed, year.number)
    while not episode.over:
        episode.act(decide(episode) if len(episode.actions) >= UNADVISED_WEEKS else 0)
    return episode.metrics()


def tuning_results(keys: Keys, rules: Sequence[Rule], number: int) -> list[tuple[float, float]]:
    """The cost of each rule in one year, and whether it overflowed."""
    year = year_of(keys, TUNING_SEED, number)
    each = (lived(year, by_rule(rule, assumed_model(keys), year)) for rule in rules)
    return [(metrics["cost"], metrics["over_capacity"]) for metrics in each]


@dataclass
class Tuning:
    """A search over rules, on years that the comparison does not use."""

    keys: Keys
    pool: Executor
    results: dict[Rule, Array] = field(default_factory=dict)  # means of `tuning_results`

    def cheapest(self, most_overflows: float) -> Rule:
        """Of those that overflow in at most that share of the years. It tries each base action
        with one stricter above a threshold, and then moves each threshold until none gains."""
        actions = range(1, len(assumed_model(self.keys).rules.actions))
        triggers = [
            tuple(0 if each <= base else load if each == strict else np.inf for each in actions)
            for base, strict in itertools.combinations([0, *actions], 2)
            for load in LOADS[2:-1:2]
        ]
        best, before = self._best_with(triggers, most_overflows), None
        while best != before:
            before = best
            for place in range(len(actions)):
                moved = [(*best[:place], load, *best[place + 1 :]) for load in LOADS]
                best = self._best_with(moved, most_overflows)
        return best

    def _best_with(self, rules: list[Rule], most_overflows: float) -> Rule:
        new = [rule for rule in dict.fromkeys(rules) if rule not in self.results]
        work = functools.partial(tuning_results, self.keys, new)
        self.results.update(zip(new, np.mean(list(self.pool.map(work, range(TUNING_YEARS))), 0)))

        def rank(rule: Rule) -> tuple[float, float]:
            cost, overflows = self.results[rule]
            return max(overflows, most_overflows), cost

        return min(self.results, key=rank)


def play(keys: Keys, seed: int, rules: dict[str, Rule], both: bool, number: int) -> Played:
    """With the history of actions; and if `both`, without it too."""
    year, assumed = year_of(keys, seed, number), assumed_model(keys)
    analysts = {"advice": Analyst(adviser_of(keys), year, keeps_history=True)}
    if both:
        analysts["advice with no history"] = Analyst(adviser_of(keys), year, keeps_history=False)
    policies = analysts | {name: by_rule(rule, assumed, year) for name, rule in rules.items()}
    with threadpool_limits(1):
        metrics = {name: lived(year, decide) for name, decide in policies.items()}
    return Played(metrics, {name: analyst.calls for name, analyst in analysts.items()})


def compare(keys: Keys, years: int, seed: int, both: bool) -> None:
    rules = {
        name: reference_rule(name, assumed_model(keys)) for name in ("reference1", "reference2")
    }
    with ProcessPoolExecutor(2) as pool:
        tuning = Tuning(keys, pool)
        rules |= {"cheapest rule": tuning.cheapest(1), "safe rule": tuning.cheapest(SAFE)}
        print(f"Thresholds, as shares of the beds: {rules}", flush=True)
        played = list(pool.map(functools.partial(play, keys, seed, rules, both), range(years)))
    show(played, list(rules))


def show(played: list[Played], rules: list[str]) -> None:
    tables = {name: pd.DataFrame([p.metrics[name] for p in played]) for name in played[0].metrics}
    shown = ["cost", "over_capacity", "days_over_capacity", "deaths"]
    means = pd.DataFrame({name: table[shown].mean() for name, table in tables.items()})
    print(means.T.round(3).to_string())
    for advice in played[0].calls:
        for rule in rules:
            gaps = 100 * (tables[advice].cost - tables[rule].cost) / tables[rule].cost.mean()
            print(f"Cost of {advice}, less {rule}'s: {gaps.mean():.1f}% ± {1.96 * gaps.sem():.1f}")
        calls = pd.DataFrame([call for each in played for call in each.calls[advice]])
        by_chance = calls.groupby(pd.cut(calls.said, CALLS, right=False), observed=True)
        print(by_chance.mean().assign(calls=by_chance.size()).round(3))


def main() -> None:
    years = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    seed = int(sys.argv[2]) if len(sys.argv) > 2 else 5
    for town in sys.argv[3:] or TOWNS:
        print(f"\n{town}")
        compare(TOWNS[town], years, seed, both=town == "default")


if __name__ == "__main__":
    main()
