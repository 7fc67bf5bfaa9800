"""What plans for the whole country would do: each region's futures, added up."""

import numpy as np

from covidray.epidemic.futures import Futures, simulate_plans
from covidray.epidemic.snapshot import World
from covidray.epidemic.unknowns.parameters import model_of
from covidray.numerics.arrays import KEY_LIMIT, Array
from covidray.regions.model import RegionalModel

KEY_STEP = 0x5851F42D4C957F2D  # odd, so that each region's keys differ from the last's


def pooled_futures(
    model: RegionalModel, world: World, plans: Array, keys: Array, weeks: int, census: bool
) -> Futures:
    """Return the regions' futures summed, among the stand-in's people. `world.parts` has each."""
    parts = []
    for region, own in zip(model.regions, world.parts):
        keys = (keys ^ keys >> 31) * KEY_STEP & (KEY_LIMIT - 1)
        believed = model_of(region.network, region.rules, own)
        parts.append(
            simulate_plans(believed, own.snapshot, plans, keys, weeks, census, own.arrivals)
        )
    weights = model.weights(model.rules)

    def weighted_sum(name: str) -> Array:
        return np.einsum("r,r...->...", weights, [getattr(part, name) for part in parts])

    beds, harms = weighted_sum("beds"), [part.harm for part in parts if part.harm is not None]
    return Futures(
        beds if model.rules.money else np.rint(beds).astype(np.int32),  # which index a table
        weighted_sum("census"),
        None if parts[0].icu is None else weighted_sum("icu"),
        model.rules.hospital,
        np.sum(harms, axis=0) if harms else None,
    )
