"""The report of `study=effects`. A factor that may be no effect is never drawn as one."""

from collections.abc import Iterator

import pandas as pd

from covidray.base.errors import listing
from covidray.reports.names import name_of
from covidray.reports.parts import BLUE, GREY, Section, canvas, log_scale
from covidray.reports.phrases import short, with_interval, words
from covidray.reports.studies import fit
from covidray.runtime.stored import Stored

TITLE = "The effects of measures"
HEADLINE = ("measures", "measures_with_effects", "overlapping_measures", "rmse")
UNCHECKED = "it was made before factors were checked for this"


def answer(run: Stored) -> list[str]:
    table = run.table("effects")
    is_effect = table.get("is_effect", pd.Series(False, table.index))
    factors = [
        f"{with_interval(row.factor, row.low, row.high, level=None)} under {row.measure}"
        for row in table[is_effect].itertuples()
    ]
    said = (
        [f"Transmission was multiplied by {listing(factors, 4)}, with 95% intervals."]
        if factors
        else []
    )
    if not is_effect.all():
        said.append(
            f"These data cannot tell the effect of {listing(table.measure[~is_effect], 8)}."
        )
    return said


def sections(run: Stored) -> Iterator[Section]:
    table, levels = _factors(run), run.table("measures")
    known = table[table.is_effect]
    figure, (left, right) = canvas(1, 2, 1.4 + 0.3 * len(table), sharey=True)
    reach = abs(known[["low", "high"]].T - known.factor)
    left.errorbar(
        known.factor, known.index, xerr=reach if len(known) else None, fmt="o", color=BLUE
    )
    for row in table.index[~table.is_effect]:
        place = left.get_yaxis_transform()
        left.text(0.02, row, "cannot be told", color=GREY, va="center", transform=place)
    left.axvline(1, color=GREY, linewidth=0.8)
    lowest = min([0.4, *known.low]) / 1.2
    highest = max([1.2, *known.high]) * 1.2
    left.set(xlabel="effect: the factor on transmission", xlim=(lowest, highest))
    log_scale(left.xaxis)
    ticks = (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.4, 2, 3, 5, 10)
    left.set_xticks([tick for tick in ticks if lowest <= tick <= highest])
    left.set_yticks(table.index, map(short, table.measure))
    left.set_ylim(len(table) - 0.5, -0.5)
    for row, (_, days) in enumerate(levels.groupby("measure", sort=False)):
        right.fill_between(days.date, row + 0.4, row + 0.4 - 0.8 * days.value, color="C0", lw=0)
    right.set(xlabel="when it was in force")
    text = "With 95% intervals. Below 1, transmission was lower under the measure in full."
    shown = _in_words(known) if len(known) else None
    yield Section("Effects", text, figure, shown, "effects")
    if len(known) < len(table):
        text = (
            "The data cannot say what these measures did. Their associations with transmission are "
            "in effects.csv, and must not be quoted as effects: they can be far off, even in sign."
        )
        rest = table.loc[~table.is_effect, ["measure", "days_in_force", "why_not"]]
        yield Section(
            "Measures whose effect cannot be told", text, table=rest.rename(columns=words)
        )
    yield from fit.sections(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    table = pd.concat({run.label: _factors(run) for run in runs}, names=["label", None])
    table.loc[~table.is_effect, ["factor", "low", "high"]] = None
    data = table.reset_index(0)
    shown = _in_words(data)
    shown.insert(0, "run", data.label.map({run.label: name_of(run) for run in runs}))
    text = "Below 1, transmission was lower under the measure in full."
    yield Section("Effects", text, table=shown, name="effects", data=data)


def _in_words(rows: pd.DataFrame) -> pd.DataFrame:
    factors = [
        with_interval(row.factor, row.low, row.high, level=None)
        if row.is_effect
        else "cannot be told"
        for row in rows.itertuples()
    ]
    return pd.DataFrame(
        {
            "measure": rows.measure,
            "factor (95% interval)": factors,
            "days in force": rows.days_in_force,
        }
    )


def _factors(run: Stored) -> pd.DataFrame:
    table = run.table("effects")
    return table if "is_effect" in table else table.assign(is_effect=False, why_not=UNCHECKED)
