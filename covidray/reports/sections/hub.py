"""A backtest beside the models of a forecast hub."""

from collections.abc import Iterator

import pandas as pd

from covidray.reports.parts import BLUE, GREY, Section, canvas
from covidray.reports.phrases import percent, short
from covidray.runtime.stored import Stored

MAX_DRAWN = 25


def answer(run: Stored) -> list[str]:
    summary = run.summary
    if "hub_rank" not in summary:
        return []
    said = f"At the hub it would be number {summary['hub_rank']:.0f} of {summary['hub_models']:.0f}"
    if "wis_over_hub_ensemble" in summary:
        said += f", with {summary['wis_over_hub_ensemble']:.2f} of the ensemble's interval score"
    return [f"{said}. Its 90% bands held {summary['hub_coverage_90']:.0%} of those weeks."]


def sections(run: Stored) -> Iterator[Section]:
    if not run.has("hub_models"):
        return
    rows, settings = run.table("hub_models"), run.config["forecast"]
    is_own = rows.model == f"{settings['team']}-{settings['model']}"
    shown = rows[(rows.index < MAX_DRAWN) | is_own]
    figure, axes = canvas(height=1.0 + 0.22 * len(shown))
    colours = [BLUE if own else GREY for own in is_own[shown.index]]
    names = [short(name) for name in shown.model]
    axes.barh(range(len(shown)), 1 / shown.own_wis_over_its, color=colours, tick_label=names)
    axes.axvline(1, color=BLUE, linewidth=0.8)
    axes.set(xlabel="interval score over this run's", ylim=(len(shown) - 0.4, -0.6))
    table = pd.DataFrame(
        {
            "model": rows.model,
            "forecasts": rows.forecasts,
            "this run's score over its": rows.own_wis_over_its.map("{:.2f}".format),
            "inside its 90% band": rows.coverage_90.map(percent),
        }
    )
    text = (
        "Each model is compared on the weeks and places that it shares with this run, and every "
        "place counts alike. A shorter bar is better."
    )
    yield Section("Beside the hub's models", text, figure, table, "hub")
