"""The report of a forecast or of advice for every place: those that need attention come first."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter

from covidray.base.errors import listing
from covidray.reports.names import name_of
from covidray.reports.parts import GREY, ORANGE, Section, canvas
from covidray.reports.phrases import count_in_words, percent, short, words
from covidray.reports.sections import hub
from covidray.reports.sections.maps import draw_outlines
from covidray.reports.sections.small_charts import chart_of
from covidray.runtime.stored import Stored

TITLE = "Where to look first"
HEADLINE = ("places", "places_needing_attention", "places_failed", "wis_over_hub_ensemble")
MAX_NAMED, MAX_LISTED, MAX_DRAWN = 5, 30, 25


class Figure(NamedTuple):
    column: str  # of places.csv
    heading: str
    written: Callable[[Any], str]


def _two_decimals(value: float) -> str:
    return f"{value:.2f}"


def _whole(value: float) -> str:
    return f"{value:,.0f}"


def _figures(run: Stored) -> list[Figure]:
    """Return the figures that are shown for each place. The first is the one that is drawn."""
    if run.manifest["about"]["places"] == "advice":
        return [
            Figure("chance_over_capacity_as_now", "chance of overflow", percent),
            Figure("action_name", "advice", words),
            Figure("r_now", "R", _two_decimals),
            Figure("hospitalized_now", "in hospital", _whole),
            Figure("final_beds_as_now", "in four weeks", count_in_words),
            Figure("capacity_beds", "beds", _whole),
        ]
    if run.has("backtest"):
        days = run.table("backtest").days.max()
        return [
            Figure(f"relative_mae_{days}", "error over no change's", _two_decimals),
            Figure(f"mae_{days}", f"mean error in {days} days", count_in_words),
            Figure("coverage_90", "inside the 90% band", percent),
        ]
    what = run.config["forecast"]["target"]
    return [
        Figure("growth", "week ahead over the last", _two_decimals),
        Figure("last_week", f"{what} last week", _whole),
        Figure("week_ahead", "in the week ahead", count_in_words),
        Figure("chance_of_rise", "chance of a rise", percent),
        Figure(f"{what}_28", "in the next four weeks", count_in_words),
        Figure("chance_peak_passed", "chance that it has peaked", percent),
    ]


def answer(run: Stored) -> list[str]:
    rows = run.table("places")
    needy, failed = rows[rows.attention.notna()], rows[rows.error.notna()]
    said = [f"None of the {len(rows) - len(failed)} places needs attention."]
    if len(needy):
        verb = "needs" if len(needy) == 1 else "need"
        said = [
            f"Of {len(rows):,} places, {len(needy):,} {verb} attention: "
            f"{listing(needy.place_name, MAX_NAMED)}.",
            f"The worst is {needy.place_name.iloc[0]}: {needy.attention.iloc[0]}.",
        ]
    if len(failed):
        said.append(f"There is no result for {listing(failed.place_name, MAX_NAMED)}.")
    return [*hub.answer(run), *said]


def for_terminal(run: Stored) -> list[pd.DataFrame]:
    rows = run.table("places")
    tables = [_with_reasons(rows, "attention", "needs attention, as")]
    tables.append(_with_reasons(rows, "error", "failed, as"))
    return [table[:MAX_LISTED] for table in tables if len(table)]


def sections(run: Stored) -> Iterator[Section]:
    rows = run.table("places")
    done = rows[rows.error.isna()]
    figures = [figure for figure in _figures(run) if figure.column in rows]
    yield from hub.sections(run)
    yield _attention(done, figures[0], with_bars=not run.has("shapes"))
    if run.has("shapes"):
        yield _map(run, done, figures[0])
    yield _table(run, done, figures)
    if len(done) < len(rows):
        yield Section("Places that failed", table=_with_reasons(rows, "error", "why"))
    yield _charts(run, done, figures)


def compare(runs: list[Stored]) -> Iterator[Section]:
    columns = {}
    for run in runs:
        figure, rows = _figures(run)[0], run.table("places").set_index("location")
        columns[name_of(run)] = rows[figure.column].map(figure.written, "ignore")
    table = pd.DataFrame(columns).fillna("").reset_index(names="place")
    yield Section("Each place, in each run", f"The {figure.heading}.", table=table)


def _with_reasons(rows: pd.DataFrame, column: str, heading: str) -> pd.DataFrame:
    own = rows[rows[column].notna()]
    reasons = [" ".join(text.split()) for text in own[column]]
    return pd.DataFrame({"place": own.place_name, heading: reasons})


def _attention(rows: pd.DataFrame, figure: Figure, with_bars: bool) -> Section:
    table = _with_reasons(rows, "attention", "why")
    text = "From the worst." if len(table) else "None does."
    if len(table) > MAX_LISTED:
        text += f" These are the first {MAX_LISTED} of {len(table):,}."
    listed = table[:MAX_LISTED] if len(table) else None
    if not with_bars:
        return Section("Places that need attention", text, table=listed)
    shown = rows[:MAX_DRAWN]
    picture, axes = canvas(height=0.9 + 0.19 * len(shown))
    colours = [ORANGE if is_needy else GREY for is_needy in shown.attention.notna()]
    names = [short(name) for name in shown.place_name]
    axes.barh(range(len(shown)), shown[figure.column], color=colours, tick_label=names)
    axes.set(xlabel=figure.heading, ylim=(len(shown) - 0.4, -0.6))
    axes.set_xlim(0, max(axes.get_xlim()[1], 1))
    axes.xaxis.set_major_formatter(_ticks(figure))
    return Section("Places that need attention", text, picture, listed, "attention")


def _ticks(figure: Figure) -> FuncFormatter:
    return FuncFormatter(
        lambda value, _: f"{value:.0%}" if figure.written is percent else f"{value:g}"
    )


def _map(run: Stored, rows: pd.DataFrame, figure: Figure) -> Section:
    values = rows.set_index("location")[figure.column]
    is_share = figure.written is percent
    picture, axes = canvas(height=5.2)
    # A ratio's scale has no change in its middle.
    colours = {
        "cmap": "Oranges" if is_share else "PuOr_r",
        "norm": Normalize(0, 1 if is_share else 2),
    }
    drawn = draw_outlines(axes, run.table("shapes"), "location", values, colours)
    extend = "neither" if is_share else "max"
    picture.colorbar(drawn, label=figure.heading, shrink=0.6, format=_ticks(figure), extend=extend)
    axes.set_anchor("C")
    text = "A grey place has no result." if run.summary["places_failed"] else ""
    return Section("The map", text, picture, name="map")


def _table(run: Stored, rows: pd.DataFrame, figures: list[Figure]) -> Section:
    written = {"place": rows.place_name}
    written |= {each.heading: rows[each.column].map(each.written, "ignore") for each in figures}
    values = {"place": rows.place_name.str.casefold()}
    for each in figures:  # actions are sorted by how strict they are
        values[each.heading] = rows[
            "recommended_action" if each.column == "action_name" else each.column
        ]
    ranks = pd.DataFrame(values).rank(method="dense").fillna(0).astype(int)
    text = "Choose a heading to sort by it. "
    if run.manifest["about"]["places"] == "advice":
        text += "The chance and the four weeks are those if contacts stay as they are."
    elif not run.has("backtest"):
        text += "The week ahead is the second after the last count, and the figures are medians."
    return Section("All the places", text, table=pd.DataFrame(written), sort_by=ranks)


def _charts(run: Stored, rows: pd.DataFrame, figures: list[Figure]) -> Section:
    trends = dict(iter(run.table("trends").groupby("location", sort=False)))
    remarks = run.table("remarks").query("kind == 'warning'").groupby("location").text.agg(list)
    charts = []
    for row in rows[rows.location.isin(trends)].to_dict("records"):
        known = [each for each in figures[:3] if pd.notna(row[each.column])]
        caption = ", ".join(
            f"{each.heading} {each.written(row[each.column])}" for each in known[:2]
        )
        own = row["location"]
        charts.append(chart_of(trends[own], row["place_name"], caption, remarks.get(own, [])))
    counted = (
        "People in hospital, and then if contacts stay as they are. A dashed line is the beds."
    )
    if run.manifest["about"]["places"] != "advice":
        what = run.config["forecast"]["target"].capitalize()
        counted = (
            f"{what} in the 28 days after each date." if run.has("backtest") else f"{what} a week."
        )
    text = f"{counted} Black is reported, and blue is the median with its 90% band. Scales differ."
    return Section("Each place", text, charts=charts)
