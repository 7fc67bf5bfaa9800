"""The ladder of models, from bare growth to SEIRD."""

from types import SimpleNamespace
from typing import Any

from covidray.compartments.settings import Seird
from covidray.compartments.stocks import EVERYONE, Flow, StockFlow

S, E, I, R, D = "susceptible", "exposed", "infectious", "recovered", "dead"  # noqa: E741
GROWTH = Flow("infection", None, I, "beta", by=I)
INFECTION = Flow("infection", S, I, "beta", by=I)
EXPOSURE = Flow("infection", S, E, "beta", by=I)
RECOVERY = Flow("recovery", I, R, lambda p: 1 / p.infectious_days)

MODELS = {
    "growth": StockFlow([I], [GROWTH]),
    "si": StockFlow([S, I], [INFECTION]),
    "growth_recovery": StockFlow([I, R], [GROWTH, RECOVERY]),
    "sir": StockFlow([S, I, R], [INFECTION, RECOVERY]),
    "sirs": StockFlow(
        [S, I, R], [INFECTION, RECOVERY, Flow("waning", R, S, lambda p: 1 / p.immunity_days)]
    ),
    "seir": StockFlow(
        [S, E, I, R],
        [
            EXPOSURE,
            Flow("onset", E, I, lambda p: 1 / p.incubation_days),
            RECOVERY,
            Flow("birth", None, S, "birth_rate", by=EVERYONE),
            *(Flow(f"{stock}_death", stock, None, "birth_rate") for stock in (S, E, I, R)),
        ],
    ),
    "seird": StockFlow(
        [S, E, I, R, D],
        [
            EXPOSURE,
            Flow("onset", E, I, "sigma"),
            Flow("recovery", I, R, lambda p: p.removal * (1 - p.fatality_ratio)),
            Flow("death", I, D, lambda p: p.removal * p.fatality_ratio),
        ],
    ),
}
SEIRD = MODELS["seird"]


def parameters_of(seird: Seird, **more: Any) -> SimpleNamespace:
    derived = {"removal": seird.removal, "fatality_ratio": seird.fatality_ratio}
    return SimpleNamespace(**(dict(seird) | derived | more))
