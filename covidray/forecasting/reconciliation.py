"""Hierarchical reconciliation: sample paths on which places add up to their total.

From the bottom, a total becomes the mean, in logarithms, of its own forecast and its parts' sum.
Then from the top, each path's parts are scaled to its total (top-down by forecast proportions).
"""

from collections.abc import Mapping

import numpy as np

from covidray.forecasting.copula import schaake_shuffle
from covidray.forecasting.fitted import FITTED
from covidray.numerics.arrays import Array
from covidray.tables.places.hierarchy import WHOLE, Hierarchy

# How far the parts' recent counts may be from their total's, as shares.
COHERENT_GAP, LARGEST_GAP = 0.005, 0.1

Families = dict[int, tuple[list[int], float]]  # by total, from the widest: its parts, their share


def families_of(hierarchy: Hierarchy, recent: Mapping[int, float]) -> Families:
    """Return each total's parts, and their share of it.

    `recent` has the latest counts of the places that were forecast. Parts that are far from adding
    up to their total are only some of it, and are left as they are.
    """

    def parts_of(place: int) -> list[int]:
        inside = hierarchy.children[place]
        return [
            each for child in inside for each in ([child] if child in recent else parts_of(child))
        ]

    families = {}
    for total in (place for place in hierarchy.within(WHOLE) if place in recent):
        parts = parts_of(total)
        share = (sum(recent[part] for part in parts) + 1) / (recent[total] + 1)
        if parts and abs(share - 1) <= LARGEST_GAP:
            families[total] = parts, 1.0 if abs(share - 1) <= COHERENT_GAP else share
    return families


def reconcile(paths: Mapping[int, Array], families: Families) -> dict[int, Array]:
    """Return coherent paths by place. Each place's are (weeks, samples), of the same weeks."""
    agreed = dict(paths)

    def sum_of_parts(total: int) -> Array:
        parts, share = families[total]
        return np.sum([agreed[part] for part in parts], axis=0, dtype=float) / share

    for total in reversed(families):
        from_parts = sum_of_parts(total)
        own = schaake_shuffle(paths[total], from_parts)
        weight = FITTED.ensemble.own_weight
        logs = weight * np.log1p(own) + (1 - weight) * np.log1p(from_parts)
        agreed[total] = np.where(from_parts > 0, np.expm1(logs), 0.0)
    for total, (parts, _) in families.items():
        factors = agreed[total] / np.maximum(sum_of_parts(total), 1e-12)
        for part in parts:
            agreed[part] = agreed[part] * factors
    return agreed
