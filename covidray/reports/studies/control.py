"""The report of `study=control`, and policies side by side."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from covidray.disease.graph import COMPARTMENTS
from covidray.numerics import intervals
from covidray.numerics.intervals import Z_95
from covidray.reports.names import label_of, name_of
from covidray.reports.parts import RED, Section, canvas, grid, log_scale, point_style
from covidray.reports.phrases import (
    count_in_words,
    in_words,
    percent,
    short,
    with_interval,
    words,
)
from covidray.reports.sections import costs, disease, hospital, maps, posterior
from covidray.reports.units import Units
from covidray.reports.verdicts import foresight
from covidray.runtime.stored import Stored

TITLE = "A policy over time"
HEADLINE = ("cost", "utilization", "overload", "attack_rate")
MAX_PANELS, MAX_CITIES = 12, 6
LARGEST_SHARE = 10  # a larger one says only that the other run's figure is near 0
HIGHEST_PANEL = 3  # times the lowest
MAX_NAMED = 24  # runs in a legend


def answer(run: Stored) -> list[str]:
    return [*outbreaks(run), *costs_and_overflow(run)]


def costs_and_overflow(run: Stored) -> list[str]:
    """Return a sentence on the cost, one on overflow, and any on the policy."""
    summary, episode = run.summary, run.config["episode"]
    epidemics = run.table("replicates", ["cost", "over_capacity"])
    weeks = episode["weeks"] * episode["period"] / 7
    cost = with_interval(*intervals.of_mean(epidemics.cost), level=95, unit=Units.of(run).of_cost)
    harm = f"{percent(summary['attack_rate_mean'])} of the people are infected"
    if deaths := summary.get("deaths_mean"):
        harm += f", and about {count_in_words(deaths)} die"
    overflows = int(epidemics.over_capacity.sum())
    chance = intervals.of_chance(overflows, len(epidemics))
    said = [
        f"Over {weeks:.0f} weeks this policy costs {cost} on average; {harm}.",
        f"The hospitals overflow in {overflows} of {len(epidemics)} simulated epidemics, so the "
        f"chance of that is {percent(chance.low)} to {percent(chance.high)}, with 95% confidence.",
    ]
    said = [*said, *_trigger(run), *foresight([run])]
    return said + (posterior.unknowns_in_words(run) if run.has("unknowns") else [])


def outbreaks(run: Stored) -> list[str]:
    summary = run.summary
    if not summary.get("chance_dies_out"):
        return []

    def size(name: str) -> str:
        low, high = (count_in_words(summary[f"{name}_{end}"]) for end in ("low", "high"))
        return f"{in_words(summary[name], 2)} infections on average ({low} to {high} in 90%)"

    low, high = (percent(summary[f"chance_dies_out_{end}"]) for end in ("low", "high"))
    said = [
        f"The outbreak dies out in {percent(summary['chance_dies_out'])} of the simulations (95% "
        f"interval {low} to {high}), after {size('size_if_dies_out')}."
    ]
    if "size_if_takes_off" in summary:
        said.append(f"Where it takes off or goes on, there are {size('size_if_takes_off')}.")
    return said


def _trigger(run: Stored) -> list[str]:
    if not run.has("trigger"):
        return []
    rule = run.table("trigger").iloc[0]
    if rule.base == rule.strict:
        return [f"The rule is: always {words(rule.base)}."]
    if run.is_of_regions and run.manifest["about"]["decided_by"] == "region":
        return [
            f"The rule is: {words(rule.base)}, and {words(rule.strict)} in a region while its "
            f"hospitals are at {percent(rule.threshold)} of capacity or more."
        ]
    return [
        f"The rule is: {words(rule.base)}, and {words(rule.strict)} while "
        f"{count_in_words(max(np.ceil(rule.beds), 1))} or more are in hospital."
    ]


def sections(run: Stored) -> Iterator[Section]:
    figure, axes = canvas(height=3.8)
    hospital.draw_beds(axes, run)
    hospital.add_actions_legend(figure, axes, run)
    text = hospital.peak_in_words(run) + (
        "Each line is one simulated epidemic. That with the median cost is black, and the strip "
        "above shows the actions that were taken in it."
    )
    if run.is_of_regions:
        text += " This is the whole country, and each week's action is that of most of its people."
    if "over_icu_mean" in run.summary:
        text += " Wards or intensive care can each be full while the sum is below capacity."
    yield Section("Hospital load", text, figure, name="hospital")
    if "over_icu_mean" in run.summary:
        yield hospital.ward_and_icu(run)
    yield costs.split_section(run)

    days, units = run.table("mean_daily"), Units.of(run)
    figure, (left, right) = canvas(1, 2)
    each = units.people_for_each if units.is_real else 100 / run.summary["people"]
    for name in COMPARTMENTS:
        left.plot(units.x(days.day), each * days[name], label=name)
    left.set(ylabel="people" if units.is_real else "% of people")
    left.legend()
    right.plot(units.x(days.day), days.cost.cumsum())
    right.set(ylabel=Units.of(run).with_cost_unit("cost so far"))
    for axes in (left, right):
        units.label(axes)
    yield Section("People and cost", "Means over the simulated epidemics.", figure, name="course")
    if "stages" in run.manifest["about"]:
        yield from disease.course_sections(run)
    if run.has("decisions"):
        yield _decisions(run)
    if run.has("tuned"):
        text = (
            "Pressure is the share in hospital plus the weighted shares exposed and infectious. "
            "The rule takes the strictest action whose threshold it has reached."
        )
        yield Section(
            "The tuned rule",
            text,
            table=run.table("tuned").drop(columns="format").rename(columns=words),
        )
    if run.has("unknowns"):
        yield posterior.unknowns_section(run)
    yield from maps.breakdown(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    cities = _by_city(runs)
    for number, city in enumerate(cities[:MAX_CITIES], 1):
        title, suffix = (f": {_shared_label(city)}", f"_{number}") if len(cities) > 1 else ("", "")
        shown = city[:MAX_PANELS]
        figure, panels = grid(len(shown), 2, 2.2)
        # One scale for all, cut where a runaway epidemic would flatten the rest.
        tops = [hospital.highest_beds(run) for run in shown]
        is_alike = len({Units.of(run).is_real for run in shown}) == 1
        top = min(max(tops), HIGHEST_PANEL * min(tops)) if is_alike else None
        for axes, run in zip(panels, shown):
            hospital.draw_beds(axes, run, top)
            axes.set(title=short(name_of(run), 60))
        hospital.add_actions_legend(figure, panels[-1], shown[-1])
        text = "Each line is one epidemic, and the strip shows the actions in the black one."
        if len(city) > MAX_PANELS:
            text += f" These are the first {MAX_PANELS} runs."
        if top and top < max(tops):
            text += " The panels share a scale, above which the highest peaks are cut off."
        yield Section(f"Hospital load{title}", text, figure, name=f"hospital{suffix}")
        if number == 1:
            yield _paired_section(cities)
        if len({costs.in_money(run) for run in city}) == 1:
            yield from costs.compare(city, title, suffix)
        yield _trade_offs(city, title, suffix)


def _paired_section(cities: list[list[Stored]]) -> Section:
    text = (
        "Every run meets the same people with the same luck, so differences are taken epidemic by "
        "epidemic, against the first run and against the cheapest."
    )
    if len(cities) > 1:
        text += " Each city is compared with itself."
    if len({str(run.config["costs"]) for run in cities[0]}) > 1:
        text += " These runs set their costs differently, so cost is not the same measure in each."
    data = pd.concat(map(paired_differences, cities))
    shares = data.percent / 100
    names = {run.label: name_of(run) for city in cities for run in city}
    table = pd.DataFrame(
        {
            "run": data.label.map(names),
            "less": data.minus.map(names),
            "in": data.metric.map(label_of),
            "difference (95% interval)": [
                with_interval(row.difference, row.low, row.high, level=None)
                for row in data.itertuples()
            ],
            "as a share": shares.where(shares.abs() < LARGEST_SHARE).map(percent, "ignore"),
            "beyond the noise": (data.low > 0) | (data.high < 0),
        }
    )
    return Section("Differences between the runs", text, table=table, name="paired", data=data)


def paired_differences(runs: list[Stored]) -> pd.DataFrame:
    """Return differences between runs, paired by replicate. `percent` is of the other's mean."""
    tables = {run.label: run.table("replicates") for run in runs}
    cheapest = min(runs, key=lambda run: run.summary["cost_mean"])
    rows = []
    for base in dict.fromkeys([runs[0], cheapest]):
        theirs = tables[base.label]
        for run in (run for run in runs if run not in (base, runs[0])):
            harms = set(run.manifest["about"].get("headline", [])) & set(theirs)
            for metric in ("cost", "overload", *sorted(harms)):
                gaps = (tables[run.label][metric] - theirs[metric]).dropna()
                gap = intervals.of_mean(gaps)
                share = gap.middle / (theirs[metric].mean() or np.nan)
                rows.append((run.label, base.label, metric, len(gaps), *gap, 100 * share))
    columns = ["label", "minus", "metric", "pairs", "difference", "low", "high", "percent"]
    return pd.DataFrame(rows, columns=columns)


def _by_city(runs: list[Stored]) -> list[list[Stored]]:
    """Return the runs grouped by city, if each city has several; or else as one group."""
    cities: dict[str, list[Stored]] = {}
    for run in runs:
        people = run.city.get("population")
        cities.setdefault(str((people, people and run.config["population"])), []).append(run)
    return list(cities.values()) if min(map(len, cities.values())) > 1 else [runs]


def _shared_label(runs: Sequence[Stored]) -> str:
    parts = [name_of(run).split(", ") for run in runs]
    shared = [part for part in parts[0] if all(part in others for others in parts)]
    return ", ".join(shared) or f"as in {name_of(runs[0])}"


def _decisions(run: Stored) -> Section:
    rows = hospital.rows_of(run, "decisions", hospital.median_replicate(run))
    chosen = rows[rows.chosen].set_index("week").score
    rows = rows.assign(extra=rows.score - rows.week.map(chosen))
    units = Units.of(run)
    period = run.config["episode"]["period"]
    if units.start:
        rows["week"] = units.x(period * (rows.week + 0.5))
    names = run.manifest["about"]["actions"]
    figure, axes = canvas(height=1.6 + 0.25 * len(names))
    table = rows.pivot(index="action", columns="week", values="extra")
    top = 3 * run.manifest["about"].get("cost_unit", 1)
    shading = axes.pcolormesh(table.columns, table.index, table, cmap="Blues", vmin=0, vmax=top)
    figure.colorbar(
        shading, label="cost above the chosen", extend="max", format=lambda v, _: in_words(v)
    )
    axes.plot(*rows[rows.chosen][["week", "action"]].T.values, "o", c=RED, ms=4, label="chosen")
    if rows.is_bound.any():
        bounds = rows[rows.is_bound]
        axes.plot(bounds.week, bounds.action, "+", c="#999", ms=4, label="at least this much")
    axes.set_yticks(range(len(names)), map(words, names))
    if units.start:
        units.label(axes)
    else:
        axes.set(xlabel="week")
        axes.locator_params(axis="x", integer=True)
    figure.legend(loc="outside lower center", ncols=2)
    text = (
        "Each week the planner estimates the cost of beginning with each action. Darker is dearer. "
        "This is the epidemic with the median cost."
    )
    return Section("Why it chose", text, figure, name="decisions")


def _trade_offs(runs: list[Stored], title: str, suffix: str) -> Section:
    figure, (left, right) = canvas(1, 2, 3.6 + 0.1 * min(len(runs), MAX_NAMED))
    real = all(Units.of(run).is_real for run in runs)
    peaks = [Units.of(r).people_for_each * r.summary["people"] if real else 100 for r in runs]
    for number, (run, scale) in enumerate(zip(runs, peaks)):
        summary = run.summary
        root = np.sqrt(run.summary["replicates"]) / Z_95
        style = point_style(number)
        left.errorbar(
            summary["economic_cost_mean"],
            scale * summary["peak_hospitalized_mean"],
            scale * summary["peak_hospitalized_std"] / root,
            summary["economic_cost_std"] / root,
            label=short(name_of(run)) if number < MAX_NAMED else None,
            **style,
        )
        seconds = summary["compute_seconds"] / summary["replicates"]
        right.errorbar(seconds, summary["cost_mean"], summary["cost_std"] / root, **style)
    left.set(xlabel=Units.of(runs[0]).with_cost_unit("cost to the economy"))
    left.set(ylabel="beds needed at the peak" if real else "peak in hospital (% of people)")
    left.locator_params(axis="x", nbins=4)
    right.set(
        xlabel="CPU seconds an epidemic, with training",
        ylabel=Units.of(runs[0]).with_cost_unit("cost"),
    )
    log_scale(right.xaxis)
    figure.legend(loc="outside lower center", ncols=3)
    points = sorted(
        (r.summary["economic_cost_mean"], scale * r.summary["peak_hospitalized_mean"])
        for r, scale in zip(runs, peaks)
    )
    frontier = np.array([p for n, p in enumerate(points) if all(p[1] < q[1] for q in points[:n])])
    left.plot(frontier[:, 0], frontier[:, 1], color="#999", linewidth=1, zorder=0)
    text = "Means with 95% intervals. The line joins the runs that no other beats on both counts."
    heading = f"Economy against hospitals, and cost against CPU{title}"
    return Section(heading, text, figure, name=f"frontier{suffix}")
