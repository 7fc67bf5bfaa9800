"""The report of `study=forecast`: fan charts and the ensemble's members, or a backtest."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from covidray.forecasting.quantiles import TARGETS
from covidray.numerics.intervals import BAND_90
from covidray.reports.names import name_of
from covidray.reports.parts import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    Section,
    add_legend,
    band,
    canvas,
    grid,
)
from covidray.reports.phrases import (
    count_in_words,
    day_in_words,
    in_words,
    short,
    with_interval,
)
from covidray.reports.sections import hub, turns
from covidray.reports.studies import fit
from covidray.runtime.stored import Stored

TITLE = "Forecast"
NEAR, FAR = 14, 28  # days ahead, that the summary gives
HEADLINE = (
    *(f"{what}_{end}" for what in ("deaths", "admissions", "cases") for end in (NEAR, FAR)),
    "r_t_end",
    "relative_mae_14",
    "relative_mae_28",
    "coverage_90",
    "wis",
    "wis_over_hub_ensemble",
)
MAX_PANELS = 12
SHARED_WITHIN = 10  # times the lowest: panels that differ less share a scale
TALLEST = 4  # times the highest median or count
SHOWN = TARGETS | {"infections": "infection"}
MEMBER_COLOURS = {
    "SEIRD": "C1",
    "trend": "C2",
    "level": GREY,
    "from cases": "C3",
    "from admissions": "C4",
    "from beds": "C5",
    "pooled": "C6",
    "unchecked": "black",
}
QUARTILES = 0.25, 0.75


def answer(run: Stored) -> list[str]:
    what, summary = fit.target_of(run), run.summary
    if run.has("backtest"):
        span = _scored_days(run)[-1]
        return [
            *hub.answer(run),
            f"In {summary['origins']:.0f} forecasts from past weeks, the {what} of the next {span} "
            f"days were missed by {in_words(summary[f'mae_{span}'])} on average. Carrying the last "
            f"week forward missed by {in_words(summary[f'flat_mae_{span}'])}.",
            f"The 90% bands held {summary['coverage_90']:.0%} of what came.",
        ]
    rows = run.table("forecast")
    origin = day_in_words(pd.Timestamp(rows.reference_date.iloc[0]))
    days = next((days for days in (FAR, NEAR) if f"{what}_{days}" in summary), None)
    if days is None:
        week = rows[rows.target == rows.target.iloc[0]].set_index("output_type_id").value
        expected = with_interval(*week[[0.5, *BAND_90]], unit=what)
        return [f"Expect {expected} in the week after {origin}."]

    def total(series: str) -> str:
        name = f"{series}_{days}"
        return with_interval(
            summary[name], summary[f"{name}_low"], summary[f"{name}_high"], unit=series
        )

    first = f"Expect {total(what)} in the {days // 7} weeks after {origin}."
    said = [" ".join([first, *turns.answer(run)])]
    others = [
        n for n in ("deaths", "admissions", "cases") if n != what and f"{n}_{days}" in summary
    ]
    if others:
        said.append(f"Expect also {' and '.join(map(total, others))}.")
    what_ifs = [
        f"{count_in_words(summary[name])} with R {abs(factor - 1):.0%} "
        + ("higher" if factor > 1 else "lower")
        for factor in run.config["forecast"]["what_if"]
        if (name := f"{what}_{days}_if_r_x{factor:g}") in summary
    ]
    if what_ifs:
        said.append(f"The {what} would be about {', and '.join(what_ifs)}.")
    return said


def _scored_days(run: Stored) -> list[int]:
    """Return the horizons that were scored: a hub's latest rounds may lack four weeks after."""
    return [days for days in (NEAR, FAR) if f"mae_{days}" in run.summary]


def sections(run: Stored) -> Iterator[Section]:
    if run.has("backtest"):
        yield from hub.sections(run)
        yield _backtest(run)
        return
    targets = set(run.table("forecast").target)
    shown = [what for what, name in SHOWN.items() if f"wk inc {name}" in targets]
    shown.sort(key=lambda what: what != fit.target_of(run))
    figure, panels = grid(len(shown), 1, 2.6, sharex=True)
    for axes, what in zip(panels, shown):
        _draw_fan(axes, run, what)
    add_legend(figure, panels[0])
    text = "The dark band should hold what comes half of the time, and the light nine times in ten."
    if run.has("what_if"):
        text += " Dashed lines are medians with R multiplied from tomorrow."
    if "infections" in shown:
        text += " Infections are inferred from deaths through the fatality ratio, not observed."
    yield Section("The weeks ahead", text, figure, name="forecast")
    if run.has("peak"):
        yield from turns.sections(run, fit.target_of(run))
    if run.has("members"):
        yield _members(run)
    if "r_t_end" in run.summary:
        yield from fit.sections(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    figure, panels = grid(min(len(runs), MAX_PANELS), 2, 2.6)
    for axes, run in zip(panels, runs):
        if run.has("backtest"):
            _draw_backtest(axes, run, FAR)
        else:
            _draw_fan(axes, run, fit.target_of(run))
        axes.set_title(short(name_of(run)))
    tops = [axes.get_ylim()[1] for axes in panels]
    text = "The panels have scales of their own, since their counts are so unlike."
    if max(tops) <= SHARED_WITHIN * min(tops):
        text = "The panels share a scale."
        for axes in panels:
            axes.set_ylim(0, max(tops))
    add_legend(figure, panels[0])
    yield Section("Forecasts", text, figure, name="forecasts")


def _members(run: Stored) -> Section:
    what = fit.target_of(run)
    members = run.table("members")
    figure, axes = canvas()
    axes.plot(
        _so_far(run, what)[-8:], "o-", color="black", markersize=3, linewidth=1, label="so far"
    )
    for name, rows in members[members.series == what].groupby("member", sort=False):
        label = f"{name}, {rows.weight.iloc[0]:.0%}"
        axes.plot(
            rows.date, rows["median"], color=MEMBER_COLOURS.get(name), linewidth=1.2, label=label
        )
    axes.plot(
        _quantiles(run.table("forecast"), what)[0.5], color=BLUE, linewidth=3, label="the forecast"
    )
    _scale(axes, run, what)
    add_legend(figure, axes, 4)
    each = members.groupby(["series", "member"], sort=False)
    first = each.first()
    table = pd.DataFrame(
        {
            "weight": first.weight.map("{:.0%}".format),
            "recent error": first.recent_error.map("{:.0%}".format, "ignore").fillna("no record"),
            f"in the next {each.size().max()} weeks": each["median"].sum().map(count_in_words),
        }
    )
    text = (
        "The pooled regression learns from every place and season of the file. The models of this "
        "place alone share the rest of the weight, by their errors here in recent weeks."
    )
    if (members.member == "unchecked").any():
        text += (
            " Unchecked is a wave that nothing slows but immunity, and its weight is its chance."
        )
    return Section(
        "The models behind it",
        text,
        figure,
        table.reset_index(names=["series", "model"]),
        "members",
    )


def _backtest(run: Stored) -> Section:
    figure, (top, bottom) = canvas(2, 1, 6, sharex=True)
    _draw_backtest(top, run, NEAR)
    _draw_backtest(bottom, run, FAR)
    add_legend(figure, top)
    scores = [
        [f"{days} days"] + [run.summary[f"{n}_{days}"] for n in ("mae", "flat_mae", "paper_mae")]
        for days in _scored_days(run)
    ]
    table = pd.DataFrame(
        scores, columns=["mean error over", "covidray", "no change", "the paper's method"]
    )
    text = "Each point is a forecast from that date, made with earlier data only."
    return Section("Backtest", text, figure, table, "backtest")


def _quantiles(rows: pd.DataFrame, what: str) -> pd.DataFrame:
    rows = rows[rows.target == f"wk inc {SHOWN[what]}"]
    table = rows.pivot(index="target_end_date", columns="output_type_id", values="value")
    return table.set_axis(pd.to_datetime(table.index))


def _so_far(run: Stored, what: str) -> pd.Series:
    if what != "infections" and run.has("weeks"):
        weeks = run.table("weeks")
        return weeks[weeks.series == what].set_index("date")["count"]
    days = run.table("fit").set_index("date")["infections" if what == "infections" else "observed"]
    return days.interpolate().rolling(7).sum().iloc[::-7].dropna().sort_index()


def _draw_fan(axes: Any, run: Stored, what: str) -> None:
    axes.plot(_so_far(run, what), "o-", color="black", markersize=3, linewidth=1, label="so far")
    fan = _quantiles(run.table("forecast"), what)
    for low, high in (BAND_90, QUARTILES):
        band(axes, fan.index, fan[low], fan[high], BLUE)
    axes.plot(fan[0.5], "o-", color=BLUE, markersize=3, label="median")
    if run.has("what_if") and what in (fit.target_of(run), "infections"):
        for n, (factor, rows) in enumerate(run.table("what_if").groupby("r_factor"), 1):
            axes.plot(_quantiles(rows, what)[0.5], "--", color=f"C{n}", label=f"R × {factor:g}")
    _scale(axes, run, what)


def _scale(axes: Any, run: Stored, what: str) -> None:
    """Limit the axis, so that a what-if or a wave that runs away leaves the rest readable."""
    median = _quantiles(run.table("forecast"), what)[0.5]
    usual = max(median.max(), _so_far(run, what).max(), 1)
    axes.set(ylabel=f"{what} a week", ylim=(0, min(axes.get_ylim()[1], TALLEST * usual)))


def _draw_backtest(axes: Any, run: Stored, days: int) -> None:
    rows = run.table("backtest").query(f"days == {days}")
    band(axes, rows.date, rows.low, rows.high, BLUE)
    axes.plot(rows.date, rows["median"], color=BLUE, label="covidray, with its 90% band")
    axes.plot(rows.date, rows.flat, color=ORANGE, linewidth=1, label="no change")
    axes.plot(rows.date, rows.paper, color=GREEN, linewidth=1, label="the paper's method")
    axes.plot(rows.date, rows.observed, "o", color="black", markersize=3, label="observed")
    label = f"{fit.target_of(run)} in the next {days} days"
    axes.set(ylabel=label, ylim=(0, 1.6 * max(rows.observed, default=0) + 1))
