"""What a policy for the whole country sees: its regions, added up as one city."""

from dataclasses import replace

import numpy as np

from covidray.control.protocol import Indicators, Observation, Reports
from covidray.epidemic.snapshot import World
from covidray.epidemic.state import Counts
from covidray.regions.model import RegionalModel


def national_observation(model: RegionalModel, seen: list[Observation]) -> Observation:
    """Return the regions' observations as that of one city.

    Counts are among the stand-in's people, and so are fractions. Each world has the snapshot of the
    largest region, and every region's among its `parts`.
    """
    weights, shares = model.weights(model.rules), model.people / model.people.sum()
    largest = seen[int(shares.argmax())]
    counts = reports = indicators = None
    if largest.counts:
        counts = Counts(*weights @ np.array([each.counts for each in seen]))
    if largest.reports:
        beds, positives = zip(*(each.reports or ((), ()) for each in seen))
        reports = Reports(weights @ np.array(beds), tuple(shares @ np.array(positives)))
    if largest.indicators:
        indicators = Indicators(*shares @ np.array([each.indicators for each in seen]))
    return replace(
        largest,
        hospitalized=float(shares @ [each.hospitalized for each in seen]),
        counts=counts,
        worlds=tuple(
            _pool_parts(own, parts, shares) for own, *parts in _side_by_side(largest, seen)
        ),
        reports=reports,
        indicators=indicators,
        model=model,
        region=None,
    )


def _side_by_side(largest: Observation, seen: list[Observation]) -> list[tuple[World, ...]]:
    return list(zip(largest.worlds, *(each.worlds for each in seen)))


def _pool_parts(largest: World, parts: list[World], shares: np.ndarray) -> World:
    scale = float(np.exp(shares @ np.log([part.scale for part in parts])))
    return largest._replace(scale=scale, arrivals=None, parts=tuple(parts))
