"""The report of `study=control` for a country's regions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from covidray.base.errors import listing
from covidray.numerics import intervals
from covidray.reports.names import name_of
from covidray.reports.parts import Section, canvas
from covidray.reports.phrases import count_in_words, in_words, percent, short
from covidray.reports.sections import hospital, regions
from covidray.reports.studies import control
from covidray.runtime.stored import Stored

TITLE = "A policy for a country's regions"
HEADLINE = control.HEADLINE
MAX_COMPARED = 6  # runs, region by region


def answer(run: Stored) -> list[str]:
    cost, _, *others = control.costs_and_overflow(run)
    table, about = regions.regions_of(run), run.manifest["about"]
    who = "as one" if about["decided_by"] == "country" else "each for itself"
    said = [*control.outbreaks(run), cost, _overflow(run, table)]
    if len(table) > 1:
        said.append(f"The {len(table)} regions decide {who}. {_winners(table)}".strip())
    return [*said, *others]


def _overflow(run: Stored, table: pd.DataFrame) -> str:
    epidemics = run.table("replicates")
    overflows = int(epidemics.over_capacity.sum())
    if not overflows:
        chance = intervals.of_chance(0, len(epidemics))
        return (
            f"No region's hospitals overflow in {len(epidemics)} simulated epidemics, so the "
            f"chance that any do is under {percent(chance.high)}, with 95% confidence."
        )
    worst = table.name[(table.bed_days_lacking / table.population).idxmax()]
    return (
        f"Some region's hospitals overflow in {overflows} of {len(epidemics)} simulated epidemics. "
        f"On average those of {in_words(epidemics.regions_over_capacity.mean(), 2)} do, and "
        f"{count_in_words(epidemics.bed_days_lacking.mean())} days in a bed are lacking; for its "
        f"size, {worst} lacks the most."
    )


def _winners(table: pd.DataFrame) -> str:
    if "saving" not in table or table.saving_low.isna().all():
        return ""
    gainers, losers = table.name[table.saving_low > 0], table.name[table.saving_high < 0]
    lose = f"{listing(losers, 4)} {'loses' if len(losers) == 1 else 'lose'}"
    gain = "all" if len(gainers) == len(table) else len(gainers) or "none"
    return (
        f"Against no restriction, {gain} of them clearly {'gains' if gain == 1 else 'gain'}"
        f"{f', and {lose}' if len(losers) else ''}."
    )


def sections(run: Stored) -> Iterator[Section]:
    table, period = regions.regions_of(run), run.config["episode"]["period"]
    rows = hospital.rows_of(run, "regions_weekly", hospital.median_replicate(run))
    actions, loads = (
        rows.pivot(index="region", columns="week", values=name).loc[table.index].to_numpy()
        for name in ("action", "load")
    )
    weeks = regions.ByWeek(actions, loads)
    which = "This is the epidemic with the median cost."
    load = "Load is the week's highest need for beds, in the fuller of wards and intensive care."
    yield regions.week_map(run, weeks, period, f"{which} {load}")
    yield regions.regions_by_weeks(run, weeks, period, which)
    if "saving" in table:
        yield regions.who_pays(run)
    yield regions.regions_table(run)
    yield from control.sections(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    first, *others = control.compare(runs)
    yield first
    codes = [tuple(regions.regions_of(run).index) for run in runs]
    if len(set(codes)) == 1 and len({regions.unit_a_person(run) for run in runs}) == 1:
        yield _gains_by_region(runs[0], runs[1 : MAX_COMPARED + 1])
    yield from others


def _gains_by_region(base: Stored, runs: list[Stored]) -> Section:
    def costs(run: Stored) -> pd.DataFrame:
        columns = ["replicate", "region", "cost"]
        rows = pd.read_parquet(run.folder / "regions_replicates.parquet", columns=columns)
        return rows.pivot(index="replicate", columns="region", values="cost")

    table = regions.regions_of(base)
    shown = table.population.nlargest(regions.MAX_NAMED).index
    figure, axes = canvas(height=1.5 + (0.14 + 0.04 * len(runs)) * len(shown))
    for number, run in enumerate(runs):
        savings = (costs(base) - costs(run)).dropna()
        gaps = pd.DataFrame([intervals.of_mean(savings[code]) for code in table.index], table.index)
        middle, low, _ = (regions.for_each_person(base, gaps[name])[shown] for name in gaps)
        rows = np.arange(len(shown)) + 0.7 * ((number + 0.5) / len(runs) - 0.5)
        errors = (middle - low).fillna(0).clip(0)
        axes.errorbar(middle, rows, xerr=errors, fmt="o", ms=3, label=short(name_of(run)))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(shown)), [short(name, 24) for name in table.name[shown]], fontsize=8)
    axes.set(xlabel=f"saved ({regions.unit_a_person(base)})", ylim=(len(shown) - 0.4, -0.6))
    figure.legend(loc="outside lower center", ncols=3)
    text = f"What each region saves against {name_of(base)}, with 95% intervals."
    return Section("Who pays and who gains", text, figure, name="who_gains")
