"""The few sentences with which a report opens: the finding, and how sure it is."""

from collections.abc import Callable

from covidray.reports.answers import deaths, simulated, verdicts
from covidray.runtime.stored import Stored

ANSWERS: dict[str, Callable[[Stored], list[str]]] = {
    "advise": simulated.advise,
    "control": simulated.control,
    "network": simulated.network,
    "replay": simulated.replay,
    "scenario": simulated.scenario,
    "sensitivity": simulated.sensitivity,
    "vaccination": simulated.vaccination,
    "fit": deaths.fit,
    "forecast": deaths.forecast,
    "effects": deaths.effects,
}


def answer(run: Stored) -> list[str]:
    return ANSWERS[run.config["study"]](run)


def verdict(runs: list[Stored]) -> list[str]:
    """Of runs of one study."""
    return answer(runs[0]) if len(runs) == 1 else verdicts.verdict(runs)
