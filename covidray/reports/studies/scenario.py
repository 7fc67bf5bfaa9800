"""The report of `study=scenario`, and a sweep under sliders."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from covidray.reports.key_figures import value_of
from covidray.reports.names import key_in_words, label_of, name_of
from covidray.reports.parts import COLOURS, RED, Section, add_legend, canvas, log_scale
from covidray.reports.phrases import in_words, short, words
from covidray.reports.units import Units
from covidray.runtime.stored import Stored

TITLE = "Scenario"
HEADLINE = (
    "peak_infectious",
    "peak_day",
    "final_size",
    "doubling_time",
    "herd_immunity_threshold",
    "second_wave",
    "peak_icu_demand",
)
LOOPS = ("contagion", "saturation", "recovery")
MAX_POINTS, MAX_NAMED = 400, 12


def answer(run: Stored) -> list[str]:
    summary = run.summary
    when = Units.of(run).day(summary["peak_day"])
    peak = in_words(round(summary["peak_infectious"]))
    if summary["peak_day"] >= run.table("daily").day.iloc[-1]:
        said = [f"The number infectious is {peak} at the end, on {when}, and is still rising."]
    elif summary["peak_day"] == 0:
        said = [f"The epidemic does not grow: the number infectious never passes its first {peak}."]
    else:
        said = [f"The epidemic peaks on {when}, with {peak} people infectious."]
    if summary.get("days_over_capacity"):
        said.append(
            f"Intensive care is short on {summary['days_over_capacity']:.0f} days, needing up to "
            f"{in_words(summary['peak_icu_demand'])} beds where there are "
            f"{in_words(summary['icu_beds'])}."
        )
    return [*said, "This model has no chance in it, so it is as sure as its inputs are."]


def sections(run: Stored) -> Iterator[Section]:
    daily = run.table("daily")
    stocks = run.manifest["about"]["stocks"]
    units = Units.of(run)
    days = units.x(daily.day)
    figure, (left, right) = canvas(1, 2)
    for name in stocks:
        left.plot(days, daily[name], label=words(name))
    for name, flow in daily.filter(regex="^flow_").items():
        if flow.abs().max() > 0:
            right.plot(days, flow, label=words(str(name).removeprefix("flow_")))
    left.set(ylabel="people")
    right.set(ylabel="people a day")
    for axes in (left, right):
        units.label(axes)
        if axes.lines:
            axes.legend()
    yield Section("The course of the epidemic", "", figure, name="stocks")

    figure, (left, middle, right) = canvas(1, 3)
    limited = "susceptible" in daily
    share = (
        daily.susceptible / run.config["scenario"]["population"] if limited else daily.infectious
    )
    left.plot(share, daily.flow_infection if "flow_infection" in daily else daily.infectious)
    left.set(xlabel="susceptible share" if limited else "infectious", title="Phase plot")
    left.set(ylabel="infections a day" if "flow_infection" in daily else "infectious")
    middle.plot(days, daily.get("r_t", daily.beta))
    middle.set(title="R" if "r_t" in daily else "Transmission rate", ylim=0)
    if "r_t" in daily:
        middle.axhline(1, color="#999", linewidth=0.8)
    for name, colour in zip(LOOPS, COLOURS):
        right.plot(days, daily[f"loop_{name}"], color=colour, label=name)
        where = {"where": daily.dominant_loop == name, "transform": right.get_xaxis_transform()}
        right.fill_between(days, 0, 1, color=colour, alpha=0.15, lw=0, step="mid", **where)
    right.set(title="Strength of each loop, a day")
    add_legend(figure, right)
    units.label(middle)
    units.label(right)
    text = (
        "Three loops act on new infections. Contagion raises them. Saturation, as the susceptible "
        "run out, and recovery lower them. The shading names the one that dominates: contagion "
        "while it outweighs the other two together, and otherwise the stronger of those."
    )
    yield Section("What drives it", text, figure, name="loops")

    figure, axes = canvas(height=2.8)
    axes.plot(days, daily.icu_demand, label="beds needed")
    axes.axhline(run.summary["icu_beds"], color=RED, linestyle="--", label="beds that exist")
    axes.set(ylabel="ICU beds")
    units.label(axes)
    axes.legend()
    figures = {name: f"{value:,.0f}" for name, value in run.summary.items()}
    over = daily.day[daily.icu_demand > run.summary["icu_beds"]]
    when = f", from {units.day(over.iloc[0])} to {units.day(over.iloc[-1])}" if len(over) else ""
    text = (
        f"Demand passes capacity on {figures['days_over_capacity']} days{when}. Of "
        f"{figures['icu_patients']} patients, {figures['without_bed_in_overflow']} arrive during "
        f"the overflow, and a first-come, first-served ward turns away "
        f"{figures['without_bed_turned_away']}."
    )
    yield Section("Intensive care", text, figure, name="icu")


def compare(runs: list[Stored]) -> Iterator[Section]:
    tables = [run.table("daily") for run in runs]
    figure, axes = canvas(height=4)
    units = [Units.of(run) for run in runs]
    if not all(each.start for each in units):
        units = [replace(each, start=None) for each in units]
    for number, (run, daily) in enumerate(zip(runs, tables)):
        style = ("-", "--", ":")[number // len(COLOURS) % 3]
        label = short(name_of(run), 60) if len(runs) <= MAX_NAMED else None
        axes.plot(units[number].x(daily.day), daily.infectious, style, label=label)
    peaks = [run.summary["peak_infectious"] for run in runs]
    if max(peaks) > 1000 * min(peaks) > 0:
        log_scale(axes.yaxis)
    axes.set(ylabel="people infectious")
    units[0].label(axes)
    if len(runs) <= MAX_NAMED:
        figure.legend(loc="outside lower center", ncols=3)
    yield Section("Infectious people in every run", "", figure, name="infectious")
    yield Section("Explore", "Each position is a run.", sliders=_sliders(runs, tables))


def _sliders(runs: list[Stored], tables: list[Any]) -> dict[str, Any]:
    swept = [run.manifest["swept"] for run in runs]
    keys = list(dict.fromkeys(key for row in swept for key in row))
    places = [tuple(row.get(key, "default") for key in keys) for row in swept]
    if len(set(places)) < len(runs):  # runs from different commands
        keys, places = ["run"], [(name_of(run),) for run in runs]
    stocks = dict.fromkeys(name for run in runs for name in run.manifest["about"]["stocks"])
    entries = []
    for run, place, daily in zip(runs, places, tables):
        daily = daily.iloc[:: len(daily) // MAX_POINTS + 1]
        shown = (name for name in HEADLINE if name in run.summary)
        entries.append(
            {
                "at": place,
                "days": daily.day.tolist(),
                "stocks": {n: [float(f"{v:.4g}") for v in daily[n]] for n in stocks if n in daily},
                "readout": "; ".join(f"{label_of(n)}: {value_of(run, n)}" for n in shown),
            }
        )
    return {
        "keys": [
            {"key": key, "name": key_in_words(key), "values": _distinct_in_order(values)}
            for key, values in zip(keys, zip(*places))
        ],
        "colours": {name: COLOURS[n % len(COLOURS)] for n, name in enumerate(stocks)},
        "runs": entries,
    }


def _distinct_in_order(values: tuple[str, ...]) -> list[str]:
    distinct = list(dict.fromkeys(values))
    try:
        return sorted(distinct, key=float)
    except ValueError:
        return distinct
