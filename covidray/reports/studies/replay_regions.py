"""The report of `study=replay` for a country's regions."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from covidray.reports.parts import BLUE, GREY, Section, add_legend, band, canvas, grid
from covidray.reports.phrases import in_words, short, with_interval, words
from covidray.reports.sections import posterior, regions
from covidray.reports.studies import replay
from covidray.runtime.stored import Stored

TITLE = "A country's past, replayed"
HEADLINE = (
    "rmse_beds",
    "band_coverage",
    "peak_beds",
    "rmse_beds_held_out",
    "rmse_beds_held_out_no_change",
)
MAX_PANELS, WEEK = 24, 7
compare = replay.compare


def answer(run: Stored) -> list[str]:
    summary, said = run.summary, replay.answer(run)
    if "rmse_beds_held_out" not in summary:
        return said
    own, plain = (summary[f"rmse_beds_held_out{end}"] for end in ("", "_no_change"))
    table = regions.regions_of(run)
    better = (table.rmse_beds_held_out < table.rmse_beds_held_out_no_change).sum()
    verdict = (
        f"On the days that were not fitted it is typically {in_words(own, 2)} beds off, which is "
        f"{'better' if own < plain else 'no better'} than assuming no change ({in_words(plain, 2)})"
        f". It beats that in {better} of the {len(table)} regions."
    )
    return [verdict, *said]


def sections(run: Stored) -> Iterator[Section]:
    until = run.config["calibration"]["until"] if "rmse_beds_fitted" in run.summary else None
    figure, axes = canvas(height=3.4)
    _draw(axes, run.table("replay"), until)
    axes.set(ylabel="people in hospital")
    add_legend(figure, axes)
    yield Section("The simulation beside the counts", "The whole country.", figure, name="replay")

    table, daily = regions.regions_of(run), run.table("regions_daily")
    shown = table.population.nlargest(MAX_PANELS).index
    figure, panels = grid(len(shown), 4, 1.55, sharex=True)
    for axes, code in zip(panels, shown):
        _draw(axes, daily[daily.region == code], until)
        axes.set_title(short(table.name[code], 24), fontsize=9)
    text = "People in hospital." + " These are the largest regions." * (len(shown) < len(table))
    yield Section("Each region", text, figure, name="regions")
    yield _action_r(run)
    if table.beds.notna().all():
        yield from _maps(run, table, daily)
    if run.has("posterior"):
        yield from posterior.sections(run)


def _draw(axes: Any, days: pd.DataFrame, until: str | None) -> None:
    band(axes, days.date, days.low, days.high, BLUE, "90% of epidemics")
    axes.plot(days.date, days.beds, color=BLUE, label="simulated mean")
    if "observed" in days:
        axes.plot(days.date, days.observed, ".", color="black", markersize=2, label="observed")
    if until:
        axes.axvline(pd.Timestamp(until), color=GREY, linestyle=":", label="last day fitted")
    axes.set_ylim(0)


def _action_r(run: Stored) -> Section:
    rows = run.table("action_r")
    rows["R"] = [with_interval(r.r, r.r_low, r.r_high, level=None) for r in rows.itertuples()]
    used = [name for name in run.manifest["about"]["actions"] if name in set(rows.action_name)]
    table = rows.pivot(index="period", columns="action_name", values="R")[used].fillna("")
    text = (
        "How many each case infects, in the simulation, over the regions and days under each "
        "action, with 90% intervals. It falls as immunity grows."
    )
    return Section("R under each action", text, table=table.rename(columns=words).reset_index())


def _maps(run: Stored, table: pd.DataFrame, daily: pd.DataFrame) -> Iterator[Section]:
    by_week = daily.groupby(["region", (daily.date - daily.date.min()).dt.days // WEEK])
    actions = by_week.action.last().unstack().loc[table.index]
    loads = by_week.beds.max().unstack().loc[table.index].div(table.beds.clip(lower=1), axis=0)
    weeks = regions.ByWeek(actions.to_numpy(), loads.to_numpy())
    text = "The action at each week's end, and the simulated mean need against all the beds."
    yield regions.week_map(run, weeks, WEEK, text)
    yield regions.regions_by_weeks(run, weeks, WEEK, text)
