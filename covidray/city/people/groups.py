"""Groups of people: from a column of ids, or by k-means on coordinates (cached)."""

import contextlib
import hashlib
import warnings
from importlib.metadata import version

import numpy as np
import pandas as pd

from covidray.base.files import atomic, cache_folder
from covidray.city.network import NO_GROUP
from covidray.numerics.arrays import SEED_LIMIT, Array
from covidray.tables.values import labels

CACHE_FORMAT = 1
# k-means takes time in proportion to people times groups, so larger zones are halved first.
LARGEST_ZONE = 20_000
MIN_GROUPS_TO_HALVE = 4  # so that each half of a zone can still be clustered
RESTARTS = 3  # of k-means


def groups_from_ids(column: pd.Series) -> Array:
    """Return numbers for the ids, in order of appearance. A blank id, or NA, is no group."""
    text = labels(column)
    return pd.factorize(text.mask(text.isin(["", "NA"])))[0].astype(np.int32)


def cluster(places: Array, zone: Array, size: int, seed: int, split: Array | None = None) -> Array:
    """Return each person's group, by k-means in each zone, with k = floor(people / size).

    A zone with k < 2 is one group. The clusters of the other zones are divided again by `split`.
    People with a negative zone or no coordinates are in no group.
    """
    zone = np.where(np.isfinite(places).all(axis=1), zone, NO_GROUP).astype(np.int64)
    split = np.zeros(len(zone), np.int64) if split is None else split.astype(np.int64)
    digest = hashlib.sha256(repr((CACHE_FORMAT, size, seed, version("scikit-learn"))).encode())
    for array in (places, zone, split):
        digest.update(array.tobytes())
    path = cache_folder() / "groups" / f"{digest.hexdigest()[:32]}.npz"
    # Any damage fails the archive's own checksum, and the groups are built again.
    with contextlib.suppress(Exception), path.open("rb") as stream:
        return np.load(stream, allow_pickle=False)["groups"]
    groups = _cluster_zones(places, zone, size, seed, split)
    with contextlib.suppress(OSError), atomic(path) as scratch, scratch.open("wb") as out:
        np.savez(out, groups=groups)
    return groups


def _cluster_zones(places: Array, zone: Array, size: int, seed: int, split: Array) -> Array:
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    groups = np.full(len(zone), NO_GROUP, np.int32)
    zones = pd.Series(zone).groupby(zone).indices
    pending = [people for number, people in zones.items() if number >= 0]
    used = 0
    # One thread, so that the groups do not depend on the machine's cores.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # people share addresses
        while pending:
            people = pending.pop()
            if len(people) > max(LARGEST_ZONE, MIN_GROUPS_TO_HALVE * size):
                widest = places[people, np.ptp(places[people], axis=0).argmax()]
                pending += np.array_split(people[np.argsort(widest, kind="stable")], 2)
                continue
            found = np.zeros(len(people), np.int64)
            if (count := len(people) // size) >= 2:
                means = KMeans(count, n_init=RESTARTS, random_state=seed % SEED_LIMIT)
                means.fit(places[people])
                pairs = np.stack([means.labels_, split[people]], axis=1)
                found = np.unique(pairs, axis=0, return_inverse=True)[1].ravel()
            groups[people] = used + found
            used += found.max() + 1
    return groups
