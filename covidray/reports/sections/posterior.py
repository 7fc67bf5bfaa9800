"""A calibration's posterior beside its prior; and what the unknown keys do to a plan's cost."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import listing
from covidray.reports.parts import BLUE, GREY, Section, add_legend, grid
from covidray.reports.phrases import percent, with_interval
from covidray.reports.units import Units
from covidray.runtime.stored import Stored

STRONG_CORRELATION, MAX_PAIRS = 0.7, 6  # a rank correlation
UNINFORMED = 0.75  # of the width of the prior's interval
BINS = 40


class Pair(NamedTuple):
    one: str
    other: str
    correlation: float


def answer(run: Stored) -> list[str]:
    table = run.table("parameters")
    said = [
        f"{row.key} is {with_interval(row.median, row.low, row.high)}."
        for row in table.itertuples()
    ]
    narrowing = (table.high - table.low) / (table.prior_high - table.prior_low)
    if uninformed := table.key[narrowing > UNINFORMED].tolist():
        said.append(f"The counts say little of {listing(uninformed)}: that rests on the prior.")
    if pairs := [
        f"{p.one} from {p.other}" for p in _pairs(run) if abs(p.correlation) > STRONG_CORRELATION
    ]:
        said.append(f"They cannot tell {', nor '.join(pairs[:3])}.")
    return said


def sections(run: Stored) -> Iterator[Section]:
    prior, posterior = run.table("prior"), run.table("posterior")
    figure, panels = grid(prior.shape[1], 3, 2.4)
    for axes, key in zip(panels, prior):
        for draws, colour, label in ((prior, GREY, "prior"), (posterior, BLUE, "posterior")):
            span = tuple(np.quantile(draws[key], (0.002, 0.998)))
            heights, edges = np.histogram(draws[key], BINS // (1 + (draws is prior)), span)
            axes.stairs(heights / heights.max(), edges, fill=True, color=colour, label=label,
                        alpha=0.25 if draws is prior else 0.8)  # fmt: skip
        axes.set(xlabel=key, yticks=[])
    add_legend(figure, panels[0])
    text = (
        "The prior is what was assumed before the counts, and the posterior what is left after "
        "them. Each is drawn to the same height."
    )
    yield Section("Prior and posterior", text, figure, name="posterior")
    if pairs := _pairs(run)[:MAX_PAIRS]:
        figure, panels = grid(len(pairs), 3, 2.8)
        for axes, (one, other, correlation) in zip(panels, pairs):
            axes.plot(posterior[one], posterior[other], ".", color=BLUE, markersize=2, alpha=0.4)
            axes.set(xlabel=one, ylabel=other, title=f"correlation {correlation:.2f}")
        text = (
            "Each dot is a draw from the posterior. Along a slanting cloud, a change in one "
            "key makes up for a change in the other: measure either, and both are known."
        )
        yield Section("What the counts cannot tell apart", text, figure, name="pairs")


def _pairs(run: Stored) -> list[Pair]:
    """Return the pairs of keys, from the highest rank correlation down."""
    keys = run.table("parameters").key.tolist()
    matrix = run.table("posterior")[keys].corr("spearman")
    pairs = [Pair(a, b, matrix[a][b]) for a, b in itertools.combinations(keys, 2)]
    return sorted(pairs, key=lambda pair: -abs(pair.correlation))


def unknowns_in_words(run: Stored) -> list[str]:
    table = run.table("unknowns")
    said = [f"Each epidemic has its own {listing(table.key)}, so these figures allow for those."]
    if "worth" in table:
        best = table.loc[table.worth.idxmax()]
        unit = Units.of(run).of_cost
        saving = with_interval(best.worth, best.worth_low, best.worth_high, level=95, unit=unit)
        clear = "" if best.worth_low > 0 else " That is within the noise."
        said.append(f"{best.key} is the most worth measuring: knowing it saves {saving}.{clear}")
    elif table.share_of_variance.max() > 0:
        most = table.loc[table.share_of_variance.idxmax()]
        said.append(
            f"{most.key} explains {percent(most.share_of_variance)} of the cost's variance, more "
            "than any other. uncertain.worth=true finds what measuring each would save a planner."
        )
    return said


def unknowns_section(run: Stored) -> Section:
    table = run.table("unknowns")
    shown = pd.DataFrame({"key": table.key})
    shown["median (90% interval)"] = [
        with_interval(row.median, row.low, row.high, level=None) for row in table.itertuples()
    ]
    shown["share of the cost's variance"] = table.share_of_variance.map(percent, "ignore")
    text = "Each epidemic draws its own value of these keys. The policy is not told which."
    if "worth" in table:
        shown[Units.of(run).with_cost_unit("worth") + ", 95% interval"] = [
            with_interval(row.worth, row.worth_low, row.worth_high, level=None)
            for row in table.itertuples()
        ]
        text += " The worth is what the same epidemics cost less if it is told that one on day 0."
    return Section("What is unknown", text, table=shown)
