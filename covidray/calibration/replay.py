"""Episodes driven by mobility, a batch at a time."""

from collections import defaultdict
from typing import Any

import numpy as np

from covidray.calibration.simulated_counts import counts_in
from covidray.city.network import Network
from covidray.disease.graph import BEDS
from covidray.epidemic.measuring.lineage import TRACED_REPLICATES, breakdown, trace
from covidray.epidemic.measuring.outcomes import outcomes_of
from covidray.epidemic.measuring.reproduction import daily_reproduction
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.state import State
from covidray.epidemic.unknowns.parameters import true_model
from covidray.numerics.arrays import Array, Arrays


def replay_batch(
    network: Network, rules: Rules, contacts: Array, task: tuple[int, range]
) -> Arrays:
    """Return each replicate's beds, onsets, offspring and counts, and the sums by age and layer."""
    model, rows, counted = Model(network, rules), [], []
    totals: dict[str, Any] = defaultdict(int)
    for replicate in task[1]:
        state = State(true_model(model, task[0], replicate), task[0], replicate, recording=True)
        state.drive(contacts)
        cases = trace(state)
        counted.append(counts_in(state))
        rows.append([state.history()[:, BEDS], *daily_reproduction(cases, len(contacts))])
        for name, counts in outcomes_of(state).by_age.items():
            totals[f"{name}_by_age"] += counts
        if replicate < TRACED_REPLICATES:
            for name, counts in breakdown(state).items():
                totals[name] += counts
    return {"curves": np.array(rows, np.float32), "counted": np.array(counted, np.int32), **totals}


def replay_again(network: Network, rules: Rules, contacts: Array, task: Any, _: Arrays) -> Arrays:
    """Return the batch run anew, since a checkpoint before format 3 counts only the beds."""
    return replay_batch(network, rules, contacts, task)
