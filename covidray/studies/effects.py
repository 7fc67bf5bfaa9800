"""`study=effects`: each measure's factor on transmission."""

import functools
from dataclasses import replace
from pathlib import Path

import pandas as pd

from covidray.base.errors import UserError, listing, suggestion
from covidray.compartments.fitting import effects
from covidray.compartments.fitting.curves import describe_fit
from covidray.compartments.fitting.flexible import DEATH_LAG, FitWindow, frame_of
from covidray.compartments.generated import generate
from covidray.config.schema import EffectsConfig
from covidray.runtime.context import Context
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.deaths import DeathSeries, load_subject
from covidray.tables.measures import read_measures
from covidray.tables.panel.repairs import repair
from covidray.tables.text import fold

ASSOCIATION = (
    "These factors are associations. Even one that passes the checks is the measure's effect only "
    "if behaviour, variants and vaccines did not change at the same time."
)


def prepare(config: EffectsConfig) -> Prepared:
    if bool(config.series.path) != bool(config.measures.path):
        raise UserError("Give both series.path and measures.path, or neither for a synthetic pair.")
    subject = load_subject(config)
    notes: list[str] = []
    if config.measures.path:
        settings = config.measures
        if settings.place is None:
            settings = settings.model_copy(update={"place": config.series.place})
        measures, notes = read_measures(settings, config.fit.until)
        subject.files.append(Path(config.measures.path).expanduser())
    else:
        measures = generate(config.seird, config.seed)[1]
        planned = config.effects.model_copy(update={"planned": tuple(measures.levels)})
        config = config.model_copy(update={"effects": planned})
    for name in config.effects.planned:
        if fold(name) not in map(fold, measures.levels):
            raise UserError(
                f"effects.planned: no measure {name!r}. {suggestion(name, measures.levels)}"
            )
    if measures.last_known is not None:
        until = measures.last_known + pd.Timedelta(days=DEATH_LAG)
        if subject.repaired.dates[0] < until < subject.repaired.dates[-1]:
            notes.append(f"Deaths after {until:%Y-%m-%d} are left out, as the measures end sooner.")
            subject = replace(
                subject,
                repaired=repair(subject.counts, "deaths", config.fit.since, until.date()),
            )
    frame = frame_of(subject.repaired, subject.population, config.seird)
    design = effects.design_of(frame, measures)
    subject.notes.extend([*notes, *design.notes])
    subject.warnings.append(ASSOCIATION)
    run = functools.partial(_run, config, subject, frame, design)
    return subject.prepared(run, parallel=False)


def _run(
    config: EffectsConfig,
    subject: DeathSeries,
    frame: FitWindow,
    design: effects.Design,
    context: Context,
) -> Summary:
    posterior, table = effects.estimate(frame, design, config.effects)
    fitted, figures = describe_fit(subject.repaired, frame, posterior, config.seed)
    context.save("fit", fitted)
    context.save("effects", table)
    levels = design.levels.melt(var_name="measure", ignore_index=False)
    context.save("measures", levels.reset_index(names="date"))
    for reason, rows in table[~table.is_effect].groupby("why_not", sort=False):
        context.warnings.append(f"No effect can be given for {listing(rows.measure)}: {reason}.")
    summary = {
        "rmse": figures["rmse"],
        "measures": len(table),
        "overlapping_measures": (table.overlaps_with != "").sum(),
        "measures_with_effects": table.is_effect.sum(),
    }
    for row in table.itertuples():
        name = f"factor_{'_'.join(fold(row.measure).split())}"
        summary |= {name: row.factor, f"{name}_low": row.low, f"{name}_high": row.high}
        summary[f"{name}_is_effect"] = row.is_effect
    return summary
