"""The report of `study=effects`."""

from collections.abc import Iterator

import pandas as pd

from covidray.reports import fit
from covidray.reports.parts import GREY, Section, canvas, log_scale, short
from covidray.runtime.stored import Stored

HEADLINE = ("measures", "overlapping_measures", "rmse")


def sections(run: Stored) -> Iterator[Section]:
    table, levels = run.table("effects"), run.table("measures")
    figure, (left, right) = canvas(1, 2, 1.4 + 0.3 * len(table), sharey=True)
    left.errorbar(
        table.factor, table.index, xerr=abs(table[["low", "high"]].T - table.factor), fmt="o"
    )
    left.axvline(1, color=GREY, linewidth=0.8)
    log_scale(left.xaxis)
    ticks = (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.4, 2, 3, 5, 10)
    left.set_xticks([t for t in ticks if table.low.min() / 1.4 <= t <= table.high.max() * 1.4])
    left.set_yticks(table.index, map(short, table.measure))
    left.set(xlabel="factor on transmission", ylim=(len(table) - 0.5, -0.5))
    for row, (_, days) in enumerate(levels.groupby("measure", sort=False)):
        right.fill_between(days.date, row + 0.4, row + 0.4 - 0.8 * days.value, color="C0", lw=0)
    right.set(xlabel="when it was in force")
    text = "With 95% intervals. Below 1, transmission was lower under the measure in full."
    yield Section("Factors", text, figure, table, "effects")
    yield from fit.sections(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    table = pd.concat({run.label: run.table("effects") for run in runs}, names=["label", None])
    yield Section("Factors", "With 95% intervals.", table=table.reset_index(0), name="effects")
