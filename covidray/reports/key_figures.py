"""The first table of a page: a run's main figures, or those of several runs side by side."""

import pandas as pd

from covidray.reports.names import label_of, name_of
from covidray.reports.parts import Section
from covidray.reports.phrases import (
    exact_percent,
    in_words,
    percent,
    precise,
    with_interval,
    with_spread,
)
from covidray.reports.studies import page_of
from covidray.reports.units import A_POINT, POINTS, Units
from covidray.runtime.stored import Stored

MAX_COLUMNS, LONGEST_HEADING = 4, 24  # more runs, or longer names, get a row each
SHARES = (
    "attack_rate over_capacity chance_over_capacity_as_now band_coverage coverage_90 "
    "herd_immunity_threshold largest_share_best close_calls clustering "
    "calibrated_infected relative_mae_14 relative_mae_28"
).split()


def of_run(run: Stored) -> Section:
    figures = _figures(run)
    table = pd.DataFrame(figures.items(), columns=["", " "])
    return Section("Key figures", _legend(table), table=table)


def side_by_side(runs: list[Stored]) -> Section:
    parts = {run.synthetic_part for run in runs}
    heading = f"synthetic {runs[0].synthetic_part}" if len(parts) == 1 and any(parts) else ""
    rows = []
    for run in runs:
        mark = "" if heading else run.synthetic_mark
        rows.append({heading: name_of(run) + mark, **_figures(run)})
    table = pd.DataFrame(rows).fillna("")
    if len(runs) <= MAX_COLUMNS and table[heading].str.len().max() <= LONGEST_HEADING:
        table = table.set_index(heading).T.reset_index(names=heading)
    return Section(f"{page_of(runs[0]).TITLE}: the runs", _legend(table), table=table)


def _legend(table: pd.DataFrame) -> str:
    written = " ".join([*table.columns, *table.to_numpy().ravel()])
    said = []
    if "±" in written:
        said.append("Means, ± the standard deviation between simulated epidemics.")
    if f"({POINTS})" in written:
        said.append(A_POINT)
    return " ".join(said)


def headline_of(run: Stored) -> list[str]:
    """Return the names in its summary of the figures that its first table shows."""
    return [name if name in run.summary else f"{name}_mean" for name in _headline(run)]


def _headline(run: Stored) -> list[str]:
    about = run.manifest.get("about", {})
    names = [*(about.get("figures") or page_of(run).HEADLINE), *about.get("headline", [])]
    return [name for name in names if name in run.summary or f"{name}_mean" in run.summary]


def _figures(run: Stored) -> dict[str, str]:
    shown = {}
    for name in (*_headline(run), *run.summary.keys() & {"compute_seconds"}):
        label = label_of(name)
        if name in ("cost", "economic_cost"):
            label = Units.of(run).with_cost_unit(label)
        shown[label] = value_of(run, name)
    return shown


def value_of(run: Stored, name: str) -> str:
    summary = run.summary
    if f"{name}_std" in summary:
        mean, sd = summary[f"{name}_mean"], summary[f"{name}_std"]
        if name == "over_capacity":
            return percent(mean)
        return f"{mean:.1%} ± {sd:.1%}" if name in SHARES else with_spread(mean, sd)
    value = summary[name]
    if f"{name}_low" in summary and f"{name}_high" in summary:
        return with_interval(value, summary[f"{name}_low"], summary[f"{name}_high"])
    if name in SHARES:
        return percent(value)
    if name == "start_action":
        return exact_percent(value)
    if name == "second_wave":
        return "yes" if value else "no"
    if name == "peak_day":
        return Units.of(run).day(value)
    if name == "compute_seconds":
        return in_words(value, 2)
    is_exact = value % 1 == 0 or run.config["study"] == "scenario" and value >= 1000
    return precise(value) if is_exact else in_words(value)
