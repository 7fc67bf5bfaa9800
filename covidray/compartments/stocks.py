"""Stock-and-flow models: how they are declared, and the one kernel that integrates them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from covidray.base.errors import UserError
from covidray.numerics.arrays import Array, read_only
from covidray.numerics.jit import helper, kernel

EVERYONE = "everyone"
OUTSIDE, ALL = -1, -2
# For each stage: where in the step it looks (start, middle or end), and its weight.
INTEGRATORS = {
    "euler": ([0], [1.0]),
    "midpoint": ([0, 1], [0.0, 1.0]),
    "accurate": ([0, 1, 1, 2], [1 / 6, 1 / 3, 1 / 3, 1 / 6]),  # classical Runge-Kutta
}


@dataclass(frozen=True)
class Flow:
    """People a day: `rate` times the stock `by`, which is the source unless it is named.

    A rate of "beta" is transmission, which changes over time and is also multiplied by the
    source's share of the population. None, as source or target, is outside the model.
    """

    name: str
    source: str | None
    target: str | None
    rate: str | Callable[[Any], float]
    by: str | None = None

    @property
    def transmits(self) -> bool:
        return self.rate == "beta"


@dataclass(frozen=True)
class StockFlow:
    """A compartmental model, as named stocks and the flows between them.

    One stock must be named "infectious". The first holds everyone else at the start.
    """

    stocks: Sequence[str]
    flows: Sequence[Flow]

    def __post_init__(self) -> None:
        named = {name for f in self.flows for name in (f.source, f.target, f.by)} | {"infectious"}
        if unknown := named - {*self.stocks, None, EVERYONE}:
            raise UserError(f"The model has no stock named {', '.join(sorted(map(str, unknown)))}.")
        if not any(flow.transmits for flow in self.flows):
            raise UserError('The model needs a flow whose rate is "beta".')

    @cached_property
    def wiring(self) -> Array:
        place: dict[Any, int] = {
            None: OUTSIDE,
            EVERYONE: ALL,
            **{s: n for n, s in enumerate(self.stocks)},
        }
        rows = [
            (place[f.source], place[f.target], place[f.by or f.source])
            + (place[f.source] if f.transmits else OUTSIDE, f.transmits)
            for f in self.flows
        ]
        return read_only(rows, np.int64)

    def rates(self, parameters: Any) -> Array:
        """Return each flow's rate. Transmission is 1 here, and multiplied by beta(t) later."""

        def rate(flow: Flow) -> float:
            try:
                named = isinstance(flow.rate, str)
                return getattr(parameters, flow.rate) if named else flow.rate(parameters)  # type: ignore[arg-type,operator]
            except AttributeError as error:
                raise UserError(
                    f"Set scenario.parameters.{error.name}; the model uses it."
                ) from None

        return np.array([1.0 if flow.transmits else rate(flow) for flow in self.flows])

    def integrate(
        self,
        rates: Array,
        population: float,
        start: Array,
        steps: Array,
        beta: Array,
        method: str = "accurate",
    ) -> Array:
        """Return (steps + 1, stocks + flows, cases), each flow as its total so far.

        `start` is (stocks, cases), and `beta` is (steps, 3, cases): at the start, middle and end of
        each step.
        """
        looks, weights = (np.array(part) for part in INTEGRATORS[method])
        start, steps, beta = (np.array(part, float, order="C") for part in (start, steps, beta))
        return _integrate(self.wiring, rates, float(population), start, steps, beta, looks, weights)


@helper
def _derive(
    wiring: Array, rates: Array, population: float, stocks: Array, beta: Array, change: Array
) -> None:
    """Write the derivatives into `change`. The cases are innermost, so loops are vectorised."""
    count, cases = stocks.shape
    for stock in range(count):
        for case in range(cases):
            change[stock, case] = 0.0
    for number in range(len(wiring)):
        source, target, driver, meets, transmits = wiring[number]
        flow, rate = change[count + number], rates[number]
        for case in range(cases):
            flow[case] = rate * (population if driver == ALL else stocks[driver, case])
        if transmits:
            for case in range(cases):
                flow[case] *= beta[case] * (stocks[meets, case] / population if meets >= 0 else 1.0)
        if source >= 0:
            for case in range(cases):
                change[source, case] -= flow[case]
        if target >= 0:
            for case in range(cases):
                change[target, case] += flow[case]


@kernel
def _integrate(
    wiring: Array,
    rates: Array,
    population: float,
    start: Array,
    steps: Array,
    beta: Array,
    looks: Array,
    weights: Array,
) -> Array:
    """Return the path by an explicit Runge-Kutta method, as `StockFlow.integrate` describes."""
    count, cases = start.shape
    path = np.zeros((len(steps) + 1, count + len(wiring), cases))
    path[0, :count] = start
    change = np.zeros(path.shape[1:])
    probe = np.empty((count, cases))
    flat = path.reshape(len(path), -1)
    flat_change = change.ravel()
    flat_probe = probe.ravel()
    for step in range(len(steps)):
        for cell in range(len(flat_change)):
            flat[step + 1, cell] = flat[step, cell]
        for stage in range(len(looks)):
            reach = steps[step] * looks[stage] / 2
            weight = steps[step] * weights[stage]
            for cell in range(len(flat_probe)):
                flat_probe[cell] = flat[step, cell] + reach * flat_change[cell]
            _derive(wiring, rates, population, probe, beta[step, looks[stage]], change)
            for cell in range(len(flat_change)):
                flat[step + 1, cell] += weight * flat_change[cell]
    return path
