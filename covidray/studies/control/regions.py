"""The tables that `study=control` adds for a country's regions."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from covidray import intervals
from covidray.arrays import Array, Arrays
from covidray.control.regional.batches import DAILY, WEEKLY
from covidray.runtime.context import Context
from covidray.studies.control.tables import decision_columns
from covidray.studies.shared.base import with_dates
from covidray.studies.shared.regions import RegionalSetting, describe_regions, save_outlines
from covidray.studies.shared.setting import Setting

Append = Callable[[Arrays], None]
MEASURES = ("money_output", "money_school", "money_tests", "money_doses", "money_quarantine")
SAMPLED, OFTEN_FREE = 1.5, 2  # people for each simulated one; and weeks
KEPT_REPLICATES = 400  # from which the medians and savings are worked out


@contextlib.contextmanager
def regional_tables(setting: Setting, context: Context) -> Iterator["RegionalTables | None"]:
    """None for a city."""
    if not isinstance(setting, RegionalSetting):
        yield None
        return
    names = "regions_replicates", "regions_weekly", "regions_decisions"
    with contextlib.ExitStack() as stack:
        streams = [stack.enter_context(context.stream(name)) for name in names]
        yield RegionalTables(setting, context, *streams)


class RegionalTables:
    def __init__(
        self,
        setting: RegionalSetting,
        context: Context,
        replicates: Append,
        weekly: Append,
        decisions: Append,
    ) -> None:
        self._setting, self._context = setting, context
        self._replicates, self._weekly, self._decisions = replicates, weekly, decisions
        self._codes = np.array(setting.model.codes)
        self._names: list[str] = []
        self._first: list[Array] = []  # of the metrics: (replicates, regions, names)
        self._sums: Arrays = {}
        self._count = 0

    def append(self, replicates: range, batch: Arrays) -> None:
        metrics, weekly = batch["region_metrics"], batch["region_weekly"]
        self._names, self._count = batch["region_names"].tolist(), self._count + len(replicates)
        if replicates.start < KEPT_REPLICATES:
            self._first.append(metrics.copy())
        for name, sums in (("metrics", metrics.sum(axis=0)), ("daily", batch["region_daily"])):
            self._sums[name] = self._sums.get(name, 0) + sums
        columns = dict(zip(self._names, metrics.reshape(-1, len(self._names)).T))
        self._replicates(self._index(replicates, metrics.shape[:2]) | columns)
        columns = {name: weekly[:, :, number].ravel() for number, name in enumerate(WEEKLY)}
        columns["action"] = columns["action"].astype(int)
        self._weekly(self._index(replicates, weekly[:, :, 0].shape) | columns)
        if len(rows := batch.get("region_estimates", np.empty(0))):
            regions = self._codes[rows[:, 0].astype(int)]
            self._decisions({"region": regions} | decision_columns(rows[:, 1:]))

    def save(self, unrestricted: Iterable[Arrays]) -> None:
        """`unrestricted` has batches of the first episodes again, with no restriction."""
        first = np.concatenate(self._first)
        means = pd.DataFrame(self._sums["metrics"] / self._count, columns=self._names)
        arrival = pd.DataFrame(first[:, :, self._names.index("arrival_day")])
        means["arrival_day"], means["chance_reached"] = arrival.median(), arrival.notna().mean()
        if baseline := [batch["region_metrics"] for batch in unrestricted]:
            means = means.join(self._gains(first, np.concatenate(baseline)))
        self._context.save("regions", describe_regions(self._setting).join(means))
        self._context.warnings += self._rid_too_easily(means)
        daily = self._sums["daily"] / self._count
        index = pd.MultiIndex.from_product([self._codes, range(daily.shape[2])])
        table = pd.DataFrame(daily.swapaxes(1, 2).reshape(-1, len(DAILY)), index, DAILY)
        table = table.reset_index(names=["region", "day"])
        self._context.save("regions_daily", with_dates(table, self._setting.start))
        save_outlines(self._context, self._setting)

    def _rid_too_easily(self, means: pd.DataFrame) -> list[str]:
        """A sample is rid of a disease long before its real people are, which a policy can use."""
        model, rules = self._setting.model, self._setting.rules
        is_sample = model.people_for_each >= SAMPLED
        weeks = np.average(means.case_free_weeks * is_sample, weights=model.people)
        restricts = (means[f"weeks_{rules.actions[0]}"] < rules.weeks).any()
        if not (restricts and weeks >= OFTEN_FREE):
            return []
        return [
            f"This cost is likely too low. For {weeks:.0f} weeks on average, a region that had "
            "been reached has no simulated case. But one stands for up to "
            f"{model.people_for_each.max():,.0f} people, and among those the disease would seldom "
            "be gone. Raise population.size until the cost stops rising."
        ]

    def _index(self, replicates: range, shape: tuple[int, ...]) -> Arrays:
        replicate, region, *week = np.indices(shape, np.int32).reshape(len(shape), -1)
        columns = {"replicate": replicate + replicates.start, "region": self._codes[region]}
        if week:
            columns["week"] = week[0]
            if start := self._setting.start:
                columns["date"] = np.datetime64(start) + week[0] * self._setting.rules.period
        return columns

    def _gains(self, own: Array, unrestricted: Array) -> pd.DataFrame:
        """What each region pays for the policy and is spared by it, episode by episode."""
        pairs = min(len(own), len(unrestricted))
        more = own[:pairs] - unrestricted[:pairs]

        def extra(*names: str) -> Array:
            return more[:, :, [self._names.index(name) for name in names]].sum(axis=2)

        paid = extra(*MEASURES) if self._setting.rules.money else extra("economic_cost")
        savings = [intervals.of_mean(each) for each in -extra("cost").T]
        table = pd.DataFrame(savings, columns=["saving", "saving_low", "saving_high"])
        return table.assign(
            paid=paid.mean(axis=0),
            harm_averted=(paid - extra("cost")).mean(axis=0),
            deaths_averted=-extra("deaths").mean(axis=0),
        )
