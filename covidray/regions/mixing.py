"""Whom each region's people meet, from where they spend their days (Sattenspiel and Dietz 1995)."""

import numpy as np

from covidray.numerics.arrays import Array

EARTH_RADIUS, MIN_DISTANCE = 6371.0, 1.0  # km
# Of a commuter's contacts outside the home, the share at the destination: about that of work and
# school, against the neighbourhood's.
AT_DESTINATION = 0.7
# A gravity model, fitted by Poisson regression to Italy's provinces in 2011 (ISTAT). A million
# people at the distance REACH draw as many commuters as stay in their own region.
COMMUTING_SHARE, REACH, DECAY = 0.49, 7.7, 2.4
MILLION = 1e6
MAX_AWAY = 0.9  # of a region's contacts, as some of its people always stay


def distances(coordinates: Array) -> Array:
    """Return great-circle distances in km, by the haversine formula, from degrees."""
    lat, lon = np.radians(coordinates).T
    north = np.sin((lat[:, None] - lat) / 2) ** 2
    east = np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    return np.maximum(
        2 * EARTH_RADIUS * np.arcsin(np.sqrt((north + east).clip(0, 1))), MIN_DISTANCE
    )


def gravity_commuters(people: Array, coordinates: Array) -> Array:
    """Return the commuters between regions by a gravity model: (home, destination)."""
    pull = _off_diagonal(people / MILLION * (REACH / distances(coordinates)) ** DECAY)
    return COMMUTING_SHARE * people[:, None] * pull / (1 + pull.sum(axis=1, keepdims=True))


def long_trips(people: Array, coordinates: Array | None, share: float) -> Array:
    """Return the people away on any day, by home and destination: its people over its distance."""
    apart = np.ones((len(people),) * 2) if coordinates is None else distances(coordinates)
    pull = _off_diagonal(people / apart)
    return share * people[:, None] * pull / np.maximum(pull.sum(axis=1, keepdims=True), 1e-12)


def mixing_matrix(people: Array, commuters: Array, travellers: Array) -> Array:
    """Return, in row i, the shares of region i's contacts outside the home with each region."""
    away = _off_diagonal(AT_DESTINATION * commuters + travellers) / people[:, None]
    away /= np.maximum(away.sum(axis=1, keepdims=True) / MAX_AWAY, 1)
    time_in = away + np.diag(1 - away.sum(axis=1))
    present = time_in * people[:, None]
    # Not a matrix product, whose last digits would depend on the processor.
    return np.einsum("ij,kj->ik", time_in, present / present.sum(axis=0))


def _off_diagonal(square: Array) -> Array:
    return square * (1 - np.eye(len(square)))
