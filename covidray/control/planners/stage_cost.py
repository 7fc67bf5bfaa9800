"""The stage cost and the terminal cost of a planner that sees to the episode's end."""

from dataclasses import dataclass

import numpy as np

from covidray.control.planners.evaluation import add_up, health_by_day
from covidray.epidemic.futures import Futures
from covidray.epidemic.model import Model
from covidray.epidemic.money.bills import terminal_harm
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import Snapshot
from covidray.numerics.arrays import Array

FULL_OVERLOAD = 0.05  # of capacity. The charge stops growing there, or it would swamp the fit
# Under a cap, a day above the safe load costs this many days of the dearest action for each
# e-fold, up to a limit. That is far more than letting the epidemic through could save.
PENALTY_SLOPE, DEAREST_DAY = 8.0, 6.0


@dataclass(frozen=True)
class StageCost:
    """Costs are in `Rules.cost_unit`, so that they mean the same in a city of any size."""

    overload_weight: float
    # Under a cap on the chance of overflow: the load to stay below. Health then has no price.
    safe_load: float | None = None

    def costs(self, rules: Rules, plans: Array, futures: Futures) -> Array:
        """Return the cost of the plans' own days: (samples, plans)."""
        plain = self.plain_costs(rules, plans, futures)
        return (
            plain if self.safe_load is None else plain + self.overload_penalty(rules, futures.load)
        )

    def plain_costs(self, rules: Rules, plans: Array, futures: Futures) -> Array:
        """Return the part of that cost that does not depend on the safe load."""
        actions = rules.action_costs[plans].T
        if rules.money is None and self.safe_load is None:
            # The thesis's health cost levels off above capacity, so overload is charged for too.
            overload = np.clip((futures.load - 1) / FULL_OVERLOAD, 0, 1)
            days = rules.combine(health_by_day(rules, futures.beds), actions[:, None])
            days += self.overload_weight * overload.reshape(days.shape)
            return add_up(add_up(days, 2), 1)
        total = rules.period * add_up(actions, 0) + np.zeros((len(futures.beds), 1))
        if futures.harm is not None:
            total += self._worth(rules, *futures.harm)
        return total / rules.cost_unit

    def overload_penalty(self, rules: Rules, load: Array) -> Array:
        """Return the penalty for days above the safe load, from (..., days, plans) of loads."""
        assert self.safe_load is not None
        charge = np.minimum(
            PENALTY_SLOPE * np.log(np.maximum(load / self.safe_load, 1)), DEAREST_DAY
        )
        return add_up(charge, -2) * (rules.action_costs[-1] / rules.cost_unit or 1)

    def terminal_cost(self, model: Model, snapshot: Snapshot) -> float:
        """Return the terminal cost: the harm to those whom the last cases go on to infect."""
        if model.rules.money is None:
            return 0.0
        onward = terminal_harm(model, snapshot).onward
        return float(self._worth(model.rules, *onward)) / model.rules.cost_unit

    def _worth(self, rules: Rules, spent: Array | float, years: Array | float) -> Array | float:
        assert rules.money
        return spent + years * (rules.money.price("life_year") if self.safe_load is None else 0)
