"""The report of `study=advise`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from covidray.reports.names import name_of
from covidray.reports.parts import (
    BLUE,
    GREEN,
    GREY,
    RED,
    Section,
    action_colours,
    add_legend,
    band,
    canvas,
    grid,
)
from covidray.reports.phrases import day_in_words, percent, short, with_interval, words
from covidray.reports.sections.options import cost_parts, options, reasons
from covidray.runtime.stored import Stored

TITLE = "What to do next"
HEADLINE = ("hospitalized_now", "r_now", "infectious_now", "chance_over_capacity_as_now")
SHOWN_DAYS, MAX_PANELS = 84, 9
TALLEST = 3  # times the beds, at which a projection is cut off
QUANTITIES = {
    "r": "R",
    "infectious": "People infectious",
    "infections_a_day": "Infections a day",
    "beds": "In hospital",
    "icu": "In intensive care",
    "stay_days": "Mean stay in hospital (days)",
    "susceptible_share": "Still susceptible (%)",
}
PAST_DAYS, SCORED_DAYS = 28, 14  # shown before each action's future; and ahead, in the backtest


class Pool(NamedTuple):
    """A kind of bed: its columns in the tables, and how many there are."""

    title: str
    observed: str
    low: str
    middle: str
    high: str
    capacity: str
    beds: float | None  # today


def answer(run: Stored) -> list[str]:
    return _said(run, "answer") or [f"The advice is {words(_recommended_action(run))}."]


def background(run: Stored) -> list[str]:
    """Return the sentences that follow the answer."""
    parts = "state", "expected", "since", "record"
    return [sentence for part in parts for sentence in _said(run, part)]


def sections(run: Stored) -> Iterator[Section]:
    past, ahead = run.table("filtered")[-SHOWN_DAYS:], run.table("projection")
    if not run.has("answer"):  # the first release stored less
        yield _by_action(run, past[-PAST_DAYS:], ahead)
        yield options(run, "Next week's options")
        yield reasons(run)
        return
    yield _beds_ahead(run, past, ahead)
    if since := _said(run, "since"):
        yield Section("Since the last advice", " ".join(since), in_brief=True)
    yield options(run, "Next week's options")
    yield _by_action(run, past[-PAST_DAYS:], ahead)
    yield _state(run, past)
    yield reasons(run)
    yield cost_parts(run)
    if run.has("nowcast"):
        yield _nowcast(run)
    if run.has("backtest"):
        yield _backtest(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    shown = runs[:MAX_PANELS]
    figure, panels = grid(len(shown), 2, 2.6, sharey=True)
    for axes, run in zip(panels, shown):
        ahead = run.table("projection")
        past = run.table("filtered")[-PAST_DAYS:]
        rows = ahead[ahead.action_name == _recommended_action(run)]
        _draw_action(axes, list(run.table("advice").action_name), rows)
        _draw_past(axes, past, "observed")
        _draw_capacity(axes, past, rows, "capacity", run.summary["capacity_beds"])
        axes.set(title=f"{short(name_of(run))}:\n{words(_recommended_action(run))}")
    panels[0].set_ylim(bottom=0)
    text = "People in hospital if the advice is followed, with 90% bands, and the beds."
    yield Section("The advice of each run", text, figure, name="advice")
    for run in runs:
        yield options(run, f"The options with {name_of(run)}")


def _said(run: Stored, part: str) -> list[str]:
    if not run.has("answer"):
        return []
    rows = run.table("answer")
    return list(rows.sentence[rows.get("part", pd.Series("answer", rows.index)) == part])


def _recommended_action(run: Stored) -> str:
    rows = run.table("advice")
    return rows.action_name[rows.recommended].iloc[0]


def _draw_action(axes: Any, actions: list[str], rows: pd.DataFrame) -> None:
    colour = action_colours(len(actions))[actions.index(rows.action_name.iloc[0])]
    axes.fill_between(rows.date, rows.low, rows.high, fc=colour, ec="#999", linewidth=0.4)
    axes.plot(rows.date, rows.beds, color="black", linewidth=1.3)


def _draw_past(axes: Any, past: pd.DataFrame, column: str) -> None:
    if column in past:
        axes.plot(past.date, past[column], ".", color="black", markersize=3, label="reported")
    elif column == "observed":
        axes.plot(past.date, past.beds, color=GREY, label="inferred")


def _draw_capacity(
    axes: Any, past: pd.DataFrame, rows: pd.DataFrame, column: str, today: float | None
) -> None:
    """Draw the capacity by day, from one action's `rows`. Older results have only today's."""
    if today is None:
        return
    ahead = rows[column].fillna(today) if column in rows else pd.Series(today, rows.index)
    dates, beds = [past.date.iloc[0], *rows.date], [ahead.iloc[0], *ahead]
    axes.step(dates, beds, "--", where="post", color=RED, linewidth=1.2, label="capacity")


def _limit(axes: Any, median: pd.Series, high: pd.Series, *others: float | None) -> None:
    """Cut a band that runs far above everything else, so that the rest can be read."""
    rest = max(median.max(), *(each for each in others if each and each == each), 1)
    axes.set_ylim(0, 1.08 * max(rest, min(high.max(), 2 * rest)))


def _beds_ahead(run: Stored, past: pd.DataFrame, ahead: pd.DataFrame) -> Section:
    rows, advised, expected = (
        ahead[ahead.action_name == name]
        for name in ("as_now", _recommended_action(run), "expected")
    )
    is_change = run.summary["recommended_action"] != run.summary["current_action"]
    beds, icu_beds = run.summary["capacity_beds"], run.config["city"]["icu_beds"]
    pools = [Pool("In hospital", "observed", "low", "beds", "high", "capacity", beds)]
    if icu_beds is not None or "observed_icu" in past:
        columns = "observed_icu", "icu_low", "icu", "icu_high", "icu_capacity"
        pools.append(Pool("In intensive care", *columns, icu_beds))
    as_now = "if contacts stay as they are" if len(expected) else "if nothing changes"
    figure, panels = grid(len(pools), 2, 3.3, sharex=True)
    for axes, pool in zip(panels, pools):
        axes.plot(rows.date, rows[pool.middle], color=BLUE, label=as_now)
        band(axes, rows.date, rows[pool.low], rows[pool.high], BLUE, "its 90% band")
        if is_change:
            held = advised[pool.middle]
            axes.plot(advised.date, held, color="black", label="with the advice held")
        if len(expected) and run.summary["renewal_weight"] < 1:
            label = "expected, if people react"
            axes.plot(expected.date, expected[pool.middle], "-.", color=GREEN, label=label)
        _draw_past(axes, past, pool.observed)
        _draw_capacity(axes, past, rows, pool.capacity, pool.beds)
        opened = advised[pool.capacity].max() if pool.capacity in advised else None
        if opened and opened > rows[pool.capacity].max():
            surge = advised[pool.capacity]
            axes.step(advised.date, surge, ":", where="post", color=RED, label="with surge beds")
        highest = past[pool.observed].max() if pool.observed in past else None
        # Far above the beds, only the day on which it passes them is worth reading.
        shown = rows[pool.middle].clip(upper=pool.beds and TALLEST * pool.beds)
        _limit(axes, shown, rows[pool.high], pool.beds, opened, highest)
        axes.set(title=pool.title)
    if run.has("previous"):
        earlier = run.table("previous")
        panels[0].plot(earlier.date, earlier.beds, ":", color=GREY, label="as projected before")
    panels[0].set(ylabel="people")
    add_legend(figure, panels[0], 3)
    text = " ".join([*_said(run, "state"), *_said(run, "expected")])
    return Section("The next four weeks", text, figure, name="as_now", in_brief=True)


def _by_action(run: Stored, past: pd.DataFrame, ahead: pd.DataFrame) -> Section:
    actions, advised = list(run.table("advice").action_name), _recommended_action(run)
    shown = ahead[ahead.action_name.isin(actions)]
    shown = shown[~shown.action_name.str.contains("_plus")]
    groups = list(shown.groupby("action_name", sort=False))[:MAX_PANELS]
    capacity = run.summary["capacity_beds"]
    figure, panels = grid(len(groups), 3, 2.3, sharey=True)
    for axes, (name, rows) in zip(panels, groups):
        _draw_action(axes, actions, rows)
        _draw_past(axes, past, "observed")
        _draw_capacity(axes, past, rows, "capacity", capacity)
        axes.set(title=words(name) + (" (advised)" if name == advised else ""))
    _limit(
        panels[0],
        shown.beds.clip(upper=TALLEST * capacity),
        shown.high,
        shown.capacity.max() if "capacity" in shown else None,
        capacity,
        past.get("observed", pd.Series([0])).max(),
    )
    text = "People in hospital, with 90% bands. The dashed line is capacity."
    return Section("Under each action", text, figure, name="advice")


def _state(run: Stored, past: pd.DataFrame) -> Section:
    figure, axes = canvas(height=2.4)
    band(axes, past.date, past.r_low, past.r_high, BLUE)
    axes.plot(past.date, past.r, color=BLUE)
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.set(ylabel="R")
    state = run.table("state").set_index("quantity").reindex(list(QUANTITIES))
    state.loc["susceptible_share"] = (100 * state.loc["susceptible_share"]).round()
    state = state.rename(QUANTITIES).dropna(subset="median")
    values = [
        with_interval(row.median, row.low, row.high, level=None) for row in state.itertuples()
    ]
    table = pd.DataFrame({"": state.index, " ": values})
    weight = run.summary["renewal_weight"]
    blended = "What is expected" if _said(run, "expected") else "The projection"
    text = (
        "With 90% intervals. The last two weeks' infections hardly show in the counts yet, so R is "
        f"least sure there. {blended} is {weight:.0%} this model carried on, and "
        f"{1 - weight:.0%} the forecasts' other members, which follow recent growth."
    )
    day = day_in_words(pd.Timestamp(run.manifest["about"]["last_count"]))
    return Section(f"The epidemic on {day}", text, figure, table, "state")


def _nowcast(run: Stored) -> Section:
    groups = list(run.table("nowcast").groupby("series", sort=False))
    figure, panels = grid(len(groups), 2, 2.8)
    for axes, (name, rows) in zip(panels, groups):
        band(axes, rows.date, rows.week_low, rows.week_high, BLUE, "90% band")
        axes.plot(rows.date, rows.week_median, color=BLUE, label="once all reports are in")
        _draw_past(axes, rows, "week_reported")
        axes.set(title=f"{name}, summed over seven days", ylim=0)
    panels[0].legend()
    return Section("Late reports", "", figure, name="nowcast")


def _backtest(run: Stored) -> Section:
    rows = run.table("backtest")
    past = run.table("filtered")
    rows = rows[rows.days == min(SCORED_DAYS, rows.days.max())]
    dates = rows.date + pd.to_timedelta(rows.days, "D")
    figure, axes = canvas(height=3.2)
    _draw_past(axes, past[past.date >= rows.date.min()], "observed")
    axes.vlines(dates, rows.low, rows.high, color=BLUE, alpha=0.5, label="90% band")
    axes.plot(dates, rows.beds, "_", color=BLUE, label=f"projected {rows.days.iloc[0]} days before")
    axes.set(ylabel="people in hospital", ylim=0)
    add_legend(figure, axes)
    text = " ".join(_said(run, "record")) + (
        " Each projection used only the counts up to its day, as they stand now unless the file "
        "has dates of report."
    )
    scores = run.table("track_record")
    table = pd.DataFrame(
        {
            "days ahead": scores.days,
            "weeks tried": scores.weeks,
            "mean error (beds)": scores.error.round(),
            "that of no change": scores.flat_error.round(),
            "that of a damped trend": scores.trend_error.round(),
            "counts inside the band": scores.coverage.map(percent),
        }
    )
    return Section("Track record", text, figure, table, "backtest")
