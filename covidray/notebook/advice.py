"""`covidray.advise`."""

from dataclasses import dataclass, field

import pandas as pd

from covidray.base.errors import UserError
from covidray.notebook.arguments import (
    Counts,
    CredibleInterval,
    Day,
    Keys,
    checked_counts,
    run_study,
)
from covidray.notebook.result import Result
from covidray.tables.places.locating import is_each


@dataclass(frozen=True, eq=False)
class AdviceResult:
    """Next week's action for one place, and what it rests on."""

    action: str  # its name
    answer: str  # what to do, what happens otherwise, and how close a call it is
    can_advise: bool  # False if the counts are too thin or stale, or the model cannot follow them
    rt: CredibleInterval  # on the last day of the counts
    chance_of_overflow: float  # within four weeks, if contacts stay as they are
    warnings: list[str]
    options: pd.DataFrame = field(repr=False)  # by action: advice.csv
    projection: pd.DataFrame = field(repr=False)  # by action and date: projection.csv
    result: Result = field(repr=False)  # the whole run, with its figures and other tables


def advise(
    counts: Counts,
    *,
    population: float,
    beds: float,
    icu_beds: float | None = None,
    disease: str | None = None,
    place: str | None = None,
    until: Day | None = None,
    current: str | None = None,
    since: Day | None = None,
    previous: AdviceResult | None = None,
    seed: int | None = None,
    keys: Keys | None = None,
) -> AdviceResult:
    """Return the advice for next week, as `study=advise` gives it.

    It fits a renewal model to `counts`, projects each action, and takes the cheapest that is safe.
    `beds` include `icu_beds`. `disease` names a preset, by default COVID-19. Nothing after `until`
    is used. `current` is the action in force, `since` the day that it began, and `previous` last
    week's advice. `keys` are any others of the study, as in `{"advise.immune": 0.3}`.
    """
    if is_each(place):
        raise UserError("advise is for one place. For each, use covidray.run.")
    arguments = {
        "observed": checked_counts(counts),
        "observed.place": place,
        "city.population": population,
        "city.beds": beds,
        "city.icu_beds": icu_beds,
        "disease": disease,
        "advise.until": until,
        "advise.current": current,
        "advise.since": since,
        "advise.previous": previous and previous.result.folder,
        "seed": seed,
    }
    result = run_study("advise", arguments, keys)
    summary, options = result.summary, result.table("advice").set_index("action_name")
    return AdviceResult(
        action=options.index[int(summary["recommended_action"])],
        answer=result.answer,
        can_advise=bool(summary["can_advise"]),
        rt=CredibleInterval(summary["r_now"], summary["r_now_low"], summary["r_now_high"]),
        chance_of_overflow=summary["chance_over_capacity_as_now"],
        warnings=result.warnings,
        options=options,
        projection=result.table("projection"),
        result=result,
    )
