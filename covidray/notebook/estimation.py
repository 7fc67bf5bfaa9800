"""`covidray.estimate_rt`."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from covidray.base.errors import UserError, listing, split_warnings
from covidray.config.composition import Command, compose
from covidray.config.schema import AdviseConfig
from covidray.disease.settings import Disease
from covidray.inference.delays import Record, delays_of_disease
from covidray.inference.renewal.checks import lack_of_data, lack_of_fit
from covidray.inference.renewal.model import (
    WINDOW,
    Assumptions,
    dispersion_index_of,
    has_counts,
    imported_cases_of,
)
from covidray.inference.renewal.posterior import fit_renewal
from covidray.inference.renewal.predictive import PosteriorPredictive
from covidray.inference.renewal.susceptibles import People
from covidray.inference.reporting.corrections import Reporting, correct_counts
from covidray.notebook.arguments import Counts, CredibleInterval, Day, checked_counts, overrides_of
from covidray.numerics.arrays import Array, generator
from covidray.tables.counts.reader import read_frame
from covidray.tables.panel.panel import Panel

DRAWS = 1000
LEVELS = {"": 0.5, "_low": 0.05, "_high": 0.95}  # by the ending of a column's name
MIN_DAYS = 7


@dataclass(frozen=True, eq=False)
class RtEstimate:
    """The renewal model's posterior for one place. Intervals are of 90%."""

    rt: CredibleInterval  # on the last day of the counts
    growth_rate: CredibleInterval  # of infections on that day, per day
    is_reliable: bool  # False if the counts are too thin, or the model cannot follow them
    warnings: list[str]
    notes: list[str] = field(repr=False)  # what was corrected in the counts
    daily: pd.DataFrame = field(repr=False)  # `rt` and `infections`, each with `_low` and `_high`
    nowcast: pd.DataFrame = field(repr=False)  # as nowcast.csv; empty with no dates of report


def estimate_rt(
    counts: Counts,
    *,
    population: float,
    disease: str = "covid19",
    place: str | None = None,
    until: Day | None = None,
    holidays: str | None = None,
    seed: int = 0,
) -> RtEstimate:
    """Return Rt and infections over the last twelve weeks, by a renewal model (Fraser 2007).

    The counts are first nowcast, and corrected for backlogs and for the `holidays` of a country
    such as "US". `disease` names the preset that gives the generation interval and the delays.
    Nothing after `until` is used. It simulates no people, and unlike `advise` knows of no action.
    """
    named = {"disease": disease, "city.population": population, "observed.holidays": holidays}
    config = compose(Command(["study=advise", *overrides_of(named)])).runs[0].config
    if not isinstance(config, AdviseConfig):
        raise UserError(str(config))
    panel = _one_place(counts, config, place, until)
    corrected = correct_counts(panel, Reporting("observed", config.observed.holidays))
    if not has_counts(corrected.record):
        raise UserError(f"The last {WINDOW} days need beds, admissions, cases or deaths.")
    predictive = _fit(corrected.record, panel, config.disease, config.people, seed)

    failed = [*lack_of_fit(predictive, panel.daily).reasons, *lack_of_data(panel.daily)]
    notes, warnings = split_warnings(panel.notes)
    return RtEstimate(
        rt=_interval(predictive.r_now),
        growth_rate=_interval(predictive.delays.growth(predictive.r_now)),
        is_reliable=not failed,
        warnings=[
            *(f"Do not rely on this estimate from the counts: {why}." for why in failed),
            *warnings,
            *corrected.warnings,
        ],
        notes=[*notes, *corrected.notes],
        daily=_by_day(predictive, panel.daily.index),
        nowcast=corrected.corrections.reset_index(drop=corrected.corrections.empty),
    )


def _one_place(counts: Counts, config: AdviseConfig, place: str | None, until: Day | None) -> Panel:
    """Return that place's counts, as they were known on `until`."""
    if isinstance(checked_counts(counts), Panel):
        panel = counts
    else:
        panel = read_frame(counts, {}, config.disease.name)
    if place is None and len(panel.places) > 1:
        raise UserError(f'Set place to one of {listing(panel.places)}, or to "all" for their sum.')
    if until is not None:
        panel = panel.as_known_on(until)
    own = panel.at("all" if place is None else place)
    if not own.signals or len(own.daily) < MIN_DAYS:
        raise UserError(f"Rt needs counts over {MIN_DAYS} days at the very least.")
    return own


def _fit(
    record: Record, panel: Panel, disease: Disease, population: float, seed: int
) -> PosteriorPredictive:
    given = Assumptions(
        delays_of_disease(disease),
        People(population, is_endemic=disease.endemic),
        imported=imported_cases_of(panel),
        dispersion_index=dispersion_index_of(disease.dispersion),
    )
    with threadpool_limits(1):  # as in a study: more threads would change the last digits
        posterior = fit_renewal(record, given)
        return PosteriorPredictive.of(posterior, record, DRAWS, 1, generator(seed, "rt"))


def _interval(draws: Array) -> CredibleInterval:
    return CredibleInterval(*np.quantile(draws, list(LEVELS.values())).tolist())


def _by_day(predictive: PosteriorPredictive, dates: pd.DatetimeIndex) -> pd.DataFrame:
    days = predictive.posterior.model.layout.counted_days
    draws = {"rt": np.exp(predictive.draws.log_r), "infections": predictive.draws.infections}
    columns = {
        name + ending: np.quantile(values[:, -days:], level, axis=0)
        for name, values in draws.items()
        for ending, level in LEVELS.items()
    }
    return pd.DataFrame(columns, dates[-days:])
