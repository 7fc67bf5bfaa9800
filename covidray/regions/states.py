"""Stepping the regions' states together."""

from collections.abc import Sequence

import numpy as np

from covidray.epidemic.kernel.linked import Exchange, Part, advance_together, pack_part
from covidray.epidemic.rules.locality import away_from_home
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.state import State, Stretch
from covidray.numerics.arrays import Array

COMPACT_ABOVE, COMPACT_EVERY = 20_000_000, 14  # simulated people, and days: see `State.compact`


class LinkedStates:
    """The regions' states. Each keeps the contacts that reached it, so it can be rerun alone."""

    def __init__(self, states: Sequence[State], sent: Array) -> None:
        """`sent` is as in `RegionalModel`."""
        self.states = list(states)
        self._sent = sent * np.array([[state.model.rules.export_yield] for state in states])
        self._is_huge = sum(state.model.rules.size for state in states) > COMPACT_ABOVE
        self._compacted_on = self.day
        # The kernel's view of each region. `_packed` only borrows the arrays that these hold.
        self._parts: dict[int, Part] = {}
        self._packed = np.empty((len(states), 0), np.uint8)

    @property
    def day(self) -> int:
        return self.states[0].day

    def follow(self, actions: Array) -> "LinkedStates":
        """Run every region under `actions`, which is (regions, days), and return these states."""
        if len(self.states) == 1:
            self.states[0].follow(actions[0])
            return self
        first, until = self.day, self.day + actions.shape[1]
        while self.day < until:
            stop = min(until, self._compacted_on + COMPACT_EVERY) if self._is_huge else until
            self._run(actions[:, self.day - first : stop - first])
            if self._is_huge and self.day == self._compacted_on + COMPACT_EVERY:
                self._parts.clear()
                self._compacted_on = self.day
                for state in self.states:
                    state.compact()
        return self

    def _run(self, actions: Array) -> None:
        """Run to the end of the actions, or to the day on which some region's buffers are full."""
        first, variants = self.day, variant_count(self.states[0].model.rules)
        exchange = Exchange(
            self._sent,
            np.array(actions[:, :, None], np.int64, order="C"),
            np.zeros((*actions.shape, variants)),
            np.zeros(variants),
            np.zeros((variants, len(actions))),
        )
        self._borrow(until=first + actions.shape[1])
        days = advance_together(self._packed, self._parts[0], exchange, first)
        if days < actions.shape[1] and self._is_huge:
            self._parts.clear()  # or the full buffers would stay in memory
        lanes = np.ones((days, 1), np.int64)
        for state, own, arrivals in zip(self.states, exchange.actions, exchange.arrivals):
            plan = state.model.rules.held[0]._replace(
                regimes=own[:days], lanes=lanes, arrivals=arrivals[:days]
            )
            state.take_back(Stretch(plan, first + days))

    def _borrow(self, until: int) -> None:
        """Pack the regions whose buffers are new."""
        for region, state in enumerate(self.states):
            buffers, packed = state.lend(until).buffers, self._parts.get(region)
            if packed is not None and packed.buffers is buffers:
                continue
            part = self._parts[region] = _part_of(state)
            first = self._parts[0]
            if not self._packed.size:
                size = pack_part(part, first, self._packed[region])
                self._packed = np.empty((len(self.states), size), np.uint8)
            pack_part(part, first, self._packed[region])


def variant_count(rules: Rules) -> int:
    return len(rules.features.variants.day) if rules.features else 1


def _part_of(state: State) -> Part:
    network, rules = state.model.network, state.model.rules
    travelling = sum(1 << int(layer) for layer in np.flatnonzero(away_from_home(network)))
    return Part(
        network.contacts,
        rules.course,
        rules.spread,
        state.buffers,
        state.extras,
        state.opening,
        rules.held[0],
        state.key,
        travelling,
    )
