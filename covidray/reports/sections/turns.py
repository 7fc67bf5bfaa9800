"""Whether a forecast's counts will rise or fall, and when they will peak."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.ticker import PercentFormatter

from covidray.reports.parts import BLUE, GREY, Section, canvas
from covidray.reports.phrases import count_in_words, day_in_words, percent, with_interval
from covidray.runtime.stored import Stored

CHANGES = {
    "chance_of_large_fall": "down by a third",
    "chance_of_fall": "down",
    "chance_of_rise": "up",
    "chance_of_large_rise": "up by half",
}
TOO_OPEN = 0.25  # the chance of a peak beyond the paths, at which no week is named


def answer(run: Stored) -> list[str]:
    if not run.has("changes"):
        return []
    told = run.table("changes")[:2].iloc[-1]
    return [
        f"The chance that the week to {day_in_words(told.date, with_year=False)} is above the last "
        f"is {percent(told.chance_of_rise)}."
    ]


def sections(run: Stored, what: str) -> Iterator[Section]:
    changes, peak = run.table("changes"), run.table("peak")
    table = pd.DataFrame({"week to": changes.date.map(day_in_words)})
    table = table.assign(**{words: changes[name].map(percent) for name, words in CHANGES.items()})
    yield Section(
        "Up or down", f"The chances for each week's {what}, beside the last week's.", table=table
    )

    figure, axes = canvas(height=2.4)
    is_open = (peak.horizon <= 0) | (peak.horizon == peak.horizon.max())
    colours = [GREY if each else BLUE for each in is_open]
    axes.bar(peak.date, peak.chance_of_peak, pd.Timedelta(days=6), color=colours)
    axes.set(ylabel="chance of the peak")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    text = f"{_peak_in_words(run, what, peak)} The last bar also holds every later week."
    yield Section("The peak", text, figure, name="peak")


def _peak_in_words(run: Stored, what: str, peak: pd.DataFrame) -> str:
    summary, dates = run.summary, peak.set_index("horizon").date
    passed, later = summary["chance_peak_passed"], summary["chance_peak_later"]
    low, middle, high = (
        day_in_words(dates[summary[f"peak_week{end}"]]) for end in ("_low", "", "_high")
    )
    if summary["peak_week"] <= 0:
        height = count_in_words(summary["peak_height"])
        return (
            f"The week to {middle}, with about {height} {what}, was the peak with a chance of "
            f"{percent(passed)}."
        )
    if later >= TOO_OPEN:
        return (
            f"It is too soon to name the peak. Counts may be still rising on {high}, with a "
            f"chance of {percent(later)}."
        )
    heights = (summary[f"peak_height{end}"] for end in ("", "_low", "_high"))
    return (
        f"The peak is expected around the week to {middle} (90% interval {low} to {high}), with "
        f"{with_interval(*heights, unit=what)}. The chance that it has been is {percent(passed)}."
    )
