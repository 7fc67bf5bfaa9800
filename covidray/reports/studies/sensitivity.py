"""The report of `study=sensitivity`."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from covidray.reports.names import key_in_words, name_of
from covidray.reports.parts import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    Section,
    action_colours,
    add_legend,
    grid,
)
from covidray.reports.phrases import in_words, percent, short, words
from covidray.reports.units import A_POINT, Units
from covidray.runtime.stored import Stored

TITLE = "How sure the choice is"
HEADLINE = ("largest_share_best", "least_mean_regret", "close_calls", "points")
SLICES, MAX_PANELS = 6, 6


def answer(run: Stored) -> list[str]:
    policies = run.table("policies").sort_values(["share_best", "mean"], ascending=[False, True])
    (best, second), shares = policies.label[:2].map(words), policies.share_best.to_numpy()
    rival = f", and {second} in {percent(shares[1])}" if shares[1] else ""
    cases = f"{percent(shares[0])} of the cases"
    said = [f"Over these ranges, {best} is the best policy in {cases}{rival}."]
    safest = words(policies.label[policies.mean_regret.idxmin()])
    if safest != best:
        said.append(f"On average, {safest} loses the least against the best.")
    indices = run.table("indices")
    keys = indices[(indices.of == "choice") & (indices.total > 0)].nlargest(2, "total")
    names = [key_in_words(key) for key in keys.key]
    if len(keys) == 2 and keys.low.iloc[0] <= keys.total.iloc[1]:
        said.append(
            f"The choice depends on the {names[0]} and the {names[1]}, and these samples cannot "
            "tell which matters more."
        )
    elif names:
        said.append(f"The choice depends most on the {names[0]}.")
    return said


def sections(run: Stored) -> Iterator[Section]:
    outcome = words(run.config["sensitivity"]["outcome"])
    policies = run.table("policies").sort_values(["share_best", "mean"], ascending=[False, True])
    table = pd.DataFrame(
        {
            "policy": policies.label.map(words),
            "best in": policies.share_best.map(percent),
            f"mean {outcome}": policies["mean"].map(in_words),
            "mean regret": policies.mean_regret.map(in_words),
            "largest regret": policies.largest_regret.map(in_words),
        }
    )
    text = (
        f"The best has the least {outcome}. Each uncertain value is drawn evenly from its range. "
        "Regret is how much worse a policy does than the best for the same draw."
    )
    if Units.of(run).is_in_points and outcome == "cost":
        text += f" {A_POINT}"
    yield _winners(run)
    yield Section("How often each policy is the best", text, table=table)
    yield _indices(run, outcome, words(policies.label[policies["mean"].idxmin()]))


def compare(runs: list[Stored]) -> Iterator[Section]:
    shares = {name_of(run): run.table("policies").set_index("label").share_best for run in runs}
    table = pd.DataFrame(shares).map(percent, "ignore").rename(words).reset_index(names="policy")
    yield Section("How often each policy is the best", table=table)


def _indices(run: Stored, outcome: str, safest: str) -> Section:
    table = run.table("indices")
    figure, panels = grid(2, 2, 1.2 + 0.3 * table.key.nunique(), sharey=True, sharex=True)
    titles = "Which policy is the best", f"The {outcome} of {short(safest, 24)}"
    for axes, (_, rows), title in zip(panels, table.groupby("of", sort=False), titles):
        places = np.arange(len(rows))
        axes.barh(places, rows.total, color=BLUE, alpha=0.7)
        axes.hlines(places, rows.low, rows.high, color="black", linewidth=1)
        axes.set_yticks(places, rows.key.map(key_in_words))
        axes.set(
            title=title,
            xlabel="share of the variation (total Sobol index)",
            xlim=(0, max(1, table.high.max())),
        )
    panels[0].invert_yaxis()
    text = (
        "Each bar is the share of the variation that would remain if every other value were "
        "known: 0 if it plays no part. Values that act together can add up to more than 1. "
        "Lines are 95% intervals."
    )
    return Section("Which uncertain value decides", text, figure, name="indices")


def _winners(run: Stored) -> Section:
    colours = _colours_of_winners(run)
    samples = run.table("samples")
    indices = run.table("indices")
    keys = indices[indices.of == "choice"].nlargest(MAX_PANELS, "total").key
    figure, panels = grid(len(keys), 3, 2.7, sharey=True)
    for axes, key in zip(panels, keys):
        edges = np.linspace(samples[key].min(), samples[key].max(), SLICES + 1)
        part = np.searchsorted(edges[1:-1], samples[key])
        everyone = np.maximum(np.bincount(part, minlength=SLICES), 1)
        below = np.zeros(SLICES)
        for name, colour in colours.items():
            share = 100 * np.bincount(part, samples.best.astype(str) == name, SLICES) / everyone
            style = {"color": colour, "label": words(name), "ec": "#999", "lw": 0.4}
            axes.bar(edges[:-1], share, np.diff(edges), below, align="edge", **style)
            below = below + share
        axes.set(xlabel=key_in_words(key))
        axes.locator_params(axis="x", nbins=4)
    panels[0].set(ylabel="best (% of cases)")
    add_legend(figure, panels[0])
    return Section("The best policy along each range", "", figure, name="winners")


def _colours_of_winners(run: Stored) -> dict[str, Any]:
    """Return each winner's colour. An action held throughout has that action's."""
    policies, actions = run.table("policies"), run.manifest["about"].get("actions", [])
    colours = dict(zip(actions, action_colours(len(actions))))
    others = itertools.cycle((BLUE, GREEN, COLOURS[5], GREY, "black"))
    winners = policies.label[policies.share_best > 0]
    return {name: colours[name] if name in colours else next(others) for name in winners}
