"""`study=effects`: each measure's factor on transmission."""

import functools
from dataclasses import replace
from pathlib import Path

import pandas as pd

from covidray.compartments import effects
from covidray.compartments.flexible import DEATH_LAG, Frame, frame_of
from covidray.compartments.generated import generate
from covidray.config.schema import EffectsConfig
from covidray.errors import UserError
from covidray.runtime.context import Context
from covidray.studies.base import Prepared, Summary
from covidray.studies.deaths import Series, load_series
from covidray.studies.fit import describe_fit
from covidray.tables.counts.repairs import repair
from covidray.tables.measures import read_measures
from covidray.tables.text import fold

ASSOCIATION = (
    "These factors are associations, not causes: measures are taken when epidemics grow, and "
    "behaviour, variants and vaccines change at the same time."
)


def prepare(config: EffectsConfig) -> Prepared:
    if bool(config.series.path) != bool(config.measures.path):
        raise UserError("Give both series.path and measures.path, or neither for a synthetic pair.")
    series = load_series(config)
    notes: list[str] = []
    if config.measures.path:
        settings = config.measures
        if settings.place is None:
            settings = settings.model_copy(update={"place": config.series.place})
        measures, notes = read_measures(settings)
        series.files.append(Path(config.measures.path).expanduser())
    else:
        measures = generate(config.seird, config.seed)[1]
    if measures.last_known is not None:
        until = measures.last_known + pd.Timedelta(days=DEATH_LAG)
        if series.repaired.dates[0] < until < series.repaired.dates[-1]:
            notes.append(f"Deaths after {until:%Y-%m-%d} are left out, as the measures end sooner.")
            series = replace(
                series,
                repaired=repair(series.counts.series["deaths"], config.fit.since, until.date()),
            )
    frame = frame_of(series.repaired, series.population, config.seird)
    design = effects.design_of(frame, measures)
    series.notes.extend([*notes, *design.notes])
    series.warnings.append(ASSOCIATION)
    run = functools.partial(_run, config, series, frame, design.levels)
    return series.prepared(run, parallel=False)


def _run(
    config: EffectsConfig, series: Series, frame: Frame, levels: pd.DataFrame, context: Context
) -> Summary:
    posterior = effects.estimate_effects(frame, levels, config.effects)
    fitted, figures = describe_fit(config, series, frame, posterior)
    table = effects.factors(posterior, levels)
    context.save("fit", fitted)
    context.save("effects", table)
    context.save(
        "measures", levels.melt(var_name="measure", ignore_index=False).reset_index(names="date")
    )
    tangled = table[table.overlaps_with != ""]
    for row in tangled.itertuples():
        context.warnings.append(
            f"{row.measure} overlaps too much with {row.overlaps_with} to be told apart; "
            "only their product means something."
        )
    summary = {
        "rmse": figures["rmse"],
        "measures": len(table),
        "overlapping_measures": len(tangled),
    }
    for row in table.itertuples():
        name = f"factor_{'_'.join(fold(row.measure).split())}"
        summary |= {name: row.factor, f"{name}_low": row.low, f"{name}_high": row.high}
    return summary
