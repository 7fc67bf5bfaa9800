"""The cost still to come, as a function of the week and a few shares of the population."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from covidray.arrays import Array
from covidray.control.protocol import World
from covidray.epidemic.futures import Futures
from covidray.epidemic.model import Rules
from covidray.errors import UserError
from covidray.files import load_arrays, save_arrays
from covidray.jit import kernel

VALUES_FORMAT = 1
CENTRES = 400
# Of a basis function, in standard deviations of each feature. The load needs the finest detail.
WIDTHS = np.array([0.7, 0.4, 2.0, 1.5, 1.5])
RIDGE = 1e-7
FLOOR = 0.5  # times capacity, added to a share before its logarithm


def features(rules: Rules, people: Array, scale: Array | float) -> Array:
    """`people` is (..., 4): susceptible, exposed, infectious and in hospital."""
    susceptible, *ill = np.moveaxis(people / rules.size, -1, 0)
    exposed, infectious, beds = (np.log(share / rules.capacity + FLOOR) for share in ill)
    # Differences, as the three logarithms rise and fall together.
    columns = susceptible, exposed + infectious, exposed - infectious, beds - infectious / 2
    return np.stack([*columns, np.broadcast_to(np.log(scale), beds.shape)], axis=-1)


def final_features(rules: Rules, world: World, futures: Futures) -> Array:
    """Of shape (samples, plans, features)."""
    people = *np.moveaxis(futures.census, 1, 0), futures.beds[:, -1]
    return features(rules, np.stack(people, axis=-1), world.scale)


@dataclass(frozen=True, eq=False)
class Values:
    """Normalised radial bases, which level off outside the data, and linear terms."""

    bounds: Array  # (2, features): of the data; points outside are moved in
    stretch: Array  # (features,)
    centres: Array  # (centres, features), stretched
    weights: Array  # (weeks + 1, centres + features)
    action_costs: Array  # of the model that it was learned on

    def basis(self, points: Array) -> Array:
        inside = (np.clip(points, *self.bounds) - self.bounds.mean(axis=0)) * self.stretch
        flat = _basis(inside.reshape(-1, inside.shape[-1]), np.array(self.centres))
        return flat.reshape(*points.shape[:-1], -1)

    def at(self, week: int, points: Array) -> Array:
        # Not a matrix product, whose rounding would depend on how samples are split.
        return np.einsum("...k,k->...", self.basis(points), self.weights[week])

    def save(self, path: Path) -> None:
        save_arrays(path, VALUES_FORMAT, vars(self))

    @classmethod
    def load(cls, path: str, rules: Rules) -> "Values":
        values = cls(**load_arrays(Path(path), VALUES_FORMAT, cls.__dataclass_fields__))
        same = np.array_equal(values.action_costs, rules.action_costs)
        if not same or len(values.weights) != rules.weeks + 1:
            raise UserError(f"policy.values: {path} was learned for other actions or weeks.")
        return values


def fit_values(
    rules: Rules, starts: Array, costs: Array, ends: Array, rng: np.random.Generator
) -> Values:
    """Backward induction on sampled weeks, which serve for any week of the year.

    `starts` is (states, features), `costs` is (states, samples, actions), and `ends` is
    (states, samples, actions, features).
    """
    spread = starts.std(axis=0)
    stretch = np.divide(1 / WIDTHS, spread, out=np.zeros_like(spread), where=spread > 1e-9)
    bounds = np.stack([starts.min(axis=0), starts.max(axis=0)])
    centres = _spread_out((starts - bounds.mean(axis=0)) * stretch, rng)
    weights = np.zeros((rules.weeks + 1, len(centres) + starts.shape[1]))
    values = Values(bounds, stretch, centres, weights, rules.action_costs)
    here = values.basis(starts)
    there = np.stack([values.basis(end).mean(axis=0).astype(np.float32) for end in ends])
    gram = here.T @ here
    solver = np.linalg.solve(gram + RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram)), here.T)
    week_cost, there = costs.mean(axis=1), there.reshape(-1, len(gram))
    for week in reversed(range(rules.weeks)):
        later = (there @ weights[week + 1].astype(np.float32)).reshape(week_cost.shape)
        weights[week] = solver @ (week_cost + later).min(axis=1)
    return values


def _spread_out(points: Array, rng: np.random.Generator) -> Array:
    """Centres drawn with a chance that grows with the distance to those already drawn."""
    chosen = [points[0]]
    distance = np.linalg.norm(points - points[0], axis=1)
    while len(chosen) < min(CENTRES, len(points) // 8) and distance.any():
        chosen.append(points[rng.choice(len(points), p=distance / distance.sum())])
        distance = np.minimum(distance, np.linalg.norm(points - chosen[-1], axis=1))
    return np.array(chosen)


@kernel
def _basis(points: Array, centres: Array) -> Array:
    count, size = centres.shape
    across = np.ascontiguousarray(centres.T)
    table = np.zeros((len(points), count + size))
    for row in range(len(points)):
        line = table[row]
        for feature in range(size):
            line[count + feature] = points[row, feature]
            for centre in range(count):
                line[centre] += (points[row, feature] - across[feature, centre]) ** 2
        for centre in range(count):
            # Close to a Gaussian, and much quicker.
            line[centre] = 1 / (1 + line[centre] / 16) ** 8
        line[:count] /= line[:count].sum()
    return table
