"""The report of `study=forecast`: a fan chart, or a backtest."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from covidray.reports import fit
from covidray.reports.parts import BLUE, GREEN, ORANGE, Section, band, canvas, grid, short
from covidray.runtime.stored import Stored

HEADLINE = (
    "deaths_14",
    "deaths_28",
    "deaths_28_low",
    "deaths_28_high",
    "r_t_end",
    "relative_mae_14",
    "relative_mae_28",
    "coverage_90",
    "wis",
)
MOST_PANELS = 12


def sections(run: Stored) -> Iterator[Section]:
    figure, (top, bottom) = canvas(2, 1, 6, sharex=True)
    if run.has("backtest"):
        _draw_backtest(top, run, 14)
        _draw_backtest(bottom, run, 28)
        top.legend()
        scores = [
            [f"{days} days"]
            + [run.summary[f"{n}_{days}"] for n in ("mae", "flat_mae", "paper_mae")]
            for days in (14, 28)
        ]
        table = pd.DataFrame(scores, columns=["mean absolute error", "covidray", "flat", "paper"])
        text = "Each point is a forecast from that date, made with earlier data only."
        yield Section("Backtest", text, figure, table, "backtest")
        return
    _draw_fan(top, run, "death", "observed")
    _draw_fan(bottom, run, "infection", "infections")
    top.legend(loc="upper left")
    text = (
        "Bands hold 50% and 90%. Dashed lines are medians with R multiplied from tomorrow. "
        "Infections are inferred from deaths through the fatality ratio, not observed."
    )
    yield Section("Forecast", text, figure, name="forecast")
    yield from fit.sections(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    figure, panels = grid(min(len(runs), MOST_PANELS), 2, 2.6)
    for axes, run in zip(panels, runs):
        if run.has("backtest"):
            _draw_backtest(axes, run, 28)
        else:
            _draw_fan(axes, run, "death", "observed")
        axes.set_title(short(run.label))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    yield Section("Forecasts", "", figure, name="forecasts")


def _quantiles(rows: pd.DataFrame, target: str) -> pd.DataFrame:
    rows = rows[rows.target == f"wk inc {target}"]
    table = rows.pivot(index="target_end_date", columns="output_type_id", values="value")
    return table.set_axis(pd.to_datetime(table.index))


def _draw_fan(axes: Any, run: Stored, target: str, past: str) -> None:
    days = run.table("fit").set_index("date")[past].interpolate()
    weeks = days.rolling(7).sum().iloc[::-7].dropna()
    axes.plot(weeks, "o-", color="black", markersize=3, linewidth=1, label="so far")
    fan = _quantiles(run.table("forecast"), target)
    for low, high in ((0.05, 0.95), (0.25, 0.75)):
        band(axes, fan.index, fan[low], fan[high], BLUE)
    axes.plot(fan[0.5], "o-", color=BLUE, markersize=3, label="median")
    if run.has("what_if"):
        for n, (factor, rows) in enumerate(run.table("what_if").groupby("r_factor"), 1):
            axes.plot(_quantiles(rows, target)[0.5], "--", color=f"C{n}", label=f"R × {factor:g}")
    axes.set(ylabel=f"{target}s a week", ylim=0)


def _draw_backtest(axes: Any, run: Stored, days: int) -> None:
    rows = run.table("backtest").query(f"days == {days}")
    band(axes, rows.date, rows.low, rows.high, BLUE)
    axes.plot(rows.date, rows["median"], color=BLUE, label="covidray, with its 90% band")
    axes.plot(rows.date, rows.flat, color=ORANGE, linewidth=1, label="flat")
    axes.plot(rows.date, rows.paper, color=GREEN, linewidth=1, label="the paper's method")
    axes.plot(rows.date, rows.observed, "o", color="black", markersize=3, label="observed")
    axes.set(ylabel=f"deaths in the next {days} days", ylim=(0, 1.6 * rows.observed.max() + 1))
