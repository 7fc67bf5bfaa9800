"""`study=advise`: today's state, what happens if contacts stay the same, and what to do next."""

import functools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from covidray.advice.adviser import Adviser
from covidray.advice.situation import Situation
from covidray.advice.tipping import if_began, is_close, tipping_points
from covidray.base.errors import UserError
from covidray.city.load import LoadedCity, load_city
from covidray.config.schema import AdviseConfig
from covidray.config.unknowns import at_best_guess
from covidray.control.planners import plans as tree
from covidray.reports.phrases import day_in_words
from covidray.runtime.context import Context
from covidray.studies.advise import (
    assumed,
    backtest,
    caveats,
    overview,
    parts,
    previous,
    tables,
    wording,
)
from covidray.studies.advise.inputs import gather
from covidray.studies.shared import each_place
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.history import add_synthetic_counts, history_of, read_source
from covidray.studies.shared.setting import load_setting
from covidray.studies.shared.sources import Source


def prepare(config: AdviseConfig) -> Prepared:
    if not config.observed.path and (
        config.mobility.path or config.advise.actions or config.regions.path
    ):
        raise UserError("Advice needs counts. Set observed.path.")
    config = at_best_guess(config)
    source = read_source(config)
    shared = SharedInputs(config, source, load_city(config.population))
    if source and source.reading.is_each:
        return each_place.prepare(source, config.regions, shared, overview.warnings(config))
    return shared.prepare(source.reading.asked[0] if source else 0)


@dataclass(frozen=True, eq=False)
class SharedInputs:
    """What the advice for every place shares."""

    config: AdviseConfig
    source: Source | None
    city: LoadedCity
    measured: dict = field(default_factory=dict)  # the actions' effects, on the one network

    kind = "advice"
    place_overview = staticmethod(overview.place_overview)

    def prepare(self, place: int) -> Prepared:
        return _prepare(self, place)


def _prepare(shared: SharedInputs, place: int) -> Prepared:
    config, history = history_of(shared.config, shared.source, place)
    setting = load_setting(config, sampled_beds=False, city=shared.city)
    advice = config.advise
    rules = setting.model.rules
    if not any(rules.graph.beds) or not any(stage.infectiousness for stage in rules.graph.stages):
        raise UserError("Advice is about beds, so the disease must spread and have a stage in one.")
    tree.check_tree(len(rules.actions), advice.horizon, advice.max_step, advice.samples)
    if history.synthetic and history.counts is None:
        add_synthetic_counts(config, history, setting.network)
        if history.counts and advice.until:
            history.counts = history.counts.as_known_on(advice.until)
    situation, earlier = gather(config, history, setting.model)
    adviser = Adviser(setting.model, advice, config.seed, shared.measured)
    if advice.backtest:
        backtest.check(situation)
    about = {"last_count": f"{situation.last:%Y-%m-%d}", "actions": rules.actions}
    about |= {"basis": history.basis} if history.basis else {}
    rising = parts.rising_fast(shared.source.known, place) if shared.source else []
    return Prepared(
        functools.partial(_run, adviser, situation, earlier),
        label=f"advice after {day_in_words(situation.today)}",
        synthetic=setting.network.synthetic or history.synthetic,
        synthetic_part=history.synthetic_part,
        inputs=[*setting.files, *history.files, *(earlier.files if earlier else [])],
        notes=[*history.notes, *setting.notes, *assumed.notes(config, situation, earlier, adviser)],
        warnings=[*rising, *history.warnings, *setting.warnings],
        about=setting.about | about,
        parallel=advice.backtest,
    )


def _run(
    adviser: Adviser, situation: Situation, earlier: previous.EarlierAdvice | None, context: Context
) -> Summary:
    analysis = adviser.advise(situation)
    names, reports = adviser.model.rules.actions, analysis.reports
    points, starts = tipping_points(analysis), if_began(adviser, analysis)
    actions, state = tables.actions(analysis), tables.state(analysis)
    projection = tables.projection(analysis)

    if len(reports.corrections):
        context.save("nowcast", reports.corrections.reset_index())
    context.save("filtered", tables.past(analysis))
    context.save("projection", projection)
    context.save("advice", actions[:-1])
    context.save("state", state.reset_index())
    context.save("tipping", tables.tipping_points(points, names))
    context.save("history", tables.history(situation.history, names))

    missed = None if reports.warnings else backtest.missed_lately(adviser, situation)
    checks = caveats.checks(analysis, missed)
    summary = tables.summary(analysis, actions, state) | {
        "close_call": is_close(points),
        "follows_data": checks.follows_data,
        "can_advise": checks.can_advise,
        "recent_error": checks.recent_error,
        "needs_since": bool(starts),
    }
    said = {
        "answer": wording.answer(analysis, actions, points, starts, checks.can_advise),
        "expected": [wording.describe_expected(analysis, projection)],
        "state": wording.state_today(analysis, state),
    }
    if earlier:
        said["since"], figures = previous.since(earlier, situation, summary, actions, context)
        summary |= figures
    if adviser.advice.backtest:
        said["record"], figures = backtest.run(adviser, situation, context)
        summary |= figures
    rows = [(sentence, part) for part, sentences in said.items() for sentence in sentences]
    context.save("answer", pd.DataFrame(rows, columns=["sentence", "part"]))
    context.notes += [*reports.notes, *assumed.describe_posterior(analysis, state)]
    context.warnings += [
        *checks.warnings,
        *caveats.questions(analysis, points, starts),
        *reports.warnings,
        *caveats.overflow(analysis),
    ]
    return {name: float(np.asarray(value)) for name, value in summary.items()}
