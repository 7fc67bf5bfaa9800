"""A distribution of keys' values, as equally likely draws: from priors, or a posterior's file."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from covidray.base.errors import UserError, listing
from covidray.disease.settings import Disease
from covidray.epidemic.unknowns.settings import MAX_UNKNOWNS, Prior, Uncertain
from covidray.numerics.arrays import Array, generator

DRAWS = 4096
POSTERIOR_FORMAT = 1  # a later one will have a column `format`
NOT_KEYS = ("weight", "format")


@dataclass(frozen=True, eq=False)
class Distribution:
    keys: tuple[str, ...]
    draws: Array  # (DRAWS, keys), in no order

    def named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.keys, values.tolist()))

    @property
    def medians(self) -> dict[str, float]:
        return self.named(np.median(self.draws, axis=0))

    def given(self, key: str, value: float) -> "Distribution":
        """Return the distribution given that key. The others move by their regression on it."""
        known = self.draws[:, self.keys.index(key)]
        slopes = (known - known.mean()) @ self.draws / len(known) / (known.var() or 1)
        moved = self.draws + np.outer(value - known, slopes)
        return Distribution(self.keys, moved.clip(self.draws.min(axis=0), self.draws.max(axis=0)))


def quantiles(prior: Prior, levels: Array) -> Array:
    """Return the prior's quantiles at these levels. A normal one is truncated at its bounds."""
    scale = np.log if prior.is_logarithmic else np.asarray
    with np.errstate(divide="ignore"):
        low, high = scale([prior.low or 0.0, np.inf if prior.high is None else prior.high])
    if prior.mean is None or prior.sd is None:
        values = low + (high - low) * levels
    else:
        mean, sd = prior.mean, prior.sd
        if prior.is_logarithmic:
            sd = np.sqrt(np.log1p((sd / mean) ** 2))
            mean = np.log(mean) - sd**2 / 2
        first, last = ndtr((np.array([low, high]) - mean) / sd)
        values = mean + sd * ndtri(first + (last - first) * levels)
    return np.exp(values) if prior.is_logarithmic else values


def of_priors(priors: Mapping[str, Prior]) -> Distribution:
    """Return a Latin hypercube. A key's order comes from its name, so one more changes no other."""
    levels = (np.arange(DRAWS) + 0.5) / DRAWS
    columns = [
        quantiles(prior, generator(key).permutation(levels)) for key, prior in priors.items()
    ]
    return Distribution(tuple(priors), np.array(columns).reshape(-1, DRAWS).T)


def read_posterior(path: str) -> Distribution:
    """Return equally likely draws from a file of weighted ones, by systematic resampling."""
    from covidray.tables.settings import Layout
    from covidray.tables.table import Table  # here, as a worker that only simulates needs no pandas

    table = Table(path, Layout(), "uncertain", NOT_KEYS)
    others = {name: table.find([name]) for name in NOT_KEYS}
    keys = [column for column in table.columns if "." in column]
    # Other columns, such as a chain's number, are passed over, unless they seem meant as keys.
    is_misnamed = any(table.find([name]) for name in Disease.model_fields if name != "name")
    if not keys or len(keys) > MAX_UNKNOWNS or is_misnamed:
        raise UserError(
            f"uncertain.path: {table.name} needs a column for each of 1 to {MAX_UNKNOWNS} keys, "
            f"such as disease.r0, and may have `weight`. It has: {listing(table.columns, 20)}."
        )
    rows = table.read([*keys, *others.values()])
    if others["format"] and (table.numbers(rows[others["format"]]) > POSTERIOR_FORMAT).any():
        raise UserError(f"{table.name} was written by a newer covidray. Upgrade to read it.")
    numbers = {name: table.numbers(rows[name]) for name in (*keys, others["weight"]) if name}
    for name, values in numbers.items():
        table.refuse(rows[name], values.isna(), "is blank. Every row needs every value.")
    weights = numbers[others["weight"]].to_numpy() if others["weight"] else np.ones(len(rows))
    if (weights < 0).any() or not weights.sum() > 0:
        raise UserError(f"{table.name}: no weight may be negative, and some must be above 0.")
    points = (np.arange(DRAWS) + 0.5) / DRAWS * weights.sum()
    chosen = generator("posterior").permutation(np.searchsorted(np.cumsum(weights), points))
    return Distribution(tuple(keys), np.column_stack([numbers[key] for key in keys])[chosen])


def distribution_of(settings: Uncertain) -> Distribution:
    """Return the joint draws. The ranges are independent of the posterior, and of each other."""
    stated = of_priors(settings.ranges)
    if not settings.path:
        return stated
    read = read_posterior(settings.path)
    for key in set(read.keys) & set(stated.keys):
        raise UserError(f"{key} is in uncertain.path and uncertain.ranges. Give only one.")
    return Distribution((*read.keys, *stated.keys), np.hstack([read.draws, stated.draws]))
