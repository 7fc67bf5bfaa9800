"""The report of `study=advise`."""

from collections.abc import Iterator

from covidray.reports.parts import GREY, RED, Section, band, canvas, words
from covidray.runtime.stored import Stored

HEADLINE = ("recommended_action", "transmission_scale", "infectious_now", "recent_error")


def sections(run: Stored) -> Iterator[Section]:
    text = (
        "Each row takes that action next and then the best plan after it. Costs are discounted "
        "over the horizon, and the chance is of passing capacity on any day of it."
    )
    yield Section("Next week's options", text, table=run.table("advice").fillna(""))
    past = run.table("filtered")
    figure, (beds, scale) = canvas(2, 1, 5.8, sharex=True, height_ratios=[3, 1])
    band(beds, past.date, past.low, past.high, GREY, "believed (90%)")
    beds.plot(past.date, past.observed, ".", color="black", markersize=3, label="observed")
    for name, rows in run.table("projection").groupby("action_name", sort=False):
        if "_plus" not in name:
            (line,) = beds.plot(rows.date, rows.beds, label=words(name))
            band(beds, rows.date, rows.low, rows.high, line.get_color())
    beds.axhline(run.summary["capacity_beds"], color=RED, linestyle="--", label="capacity")
    beds.set(ylabel="people in hospital")
    beds.legend(loc="upper left", ncols=2)
    scale.plot(past.date, past.scale, color=GREY)
    scale.set(ylabel="transmission scale")
    yield Section("Beds so far, and under each action", "", figure, name="advice")


def compare(runs: list[Stored]) -> Iterator[Section]:
    for run in runs:
        yield Section(run.label, table=run.table("advice").fillna(""))
