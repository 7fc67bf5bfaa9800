"""`study=scenario`: a stock-and-flow model, with the ICU demand that follows from it."""

import pandas as pd

from covidray.compartments.icu import icu_demand
from covidray.compartments.scenario import regrows_from_nothing, simulate
from covidray.config.checks.scenarios import model_of
from covidray.config.schema import ScenarioConfig
from covidray.runtime.context import Context
from covidray.studies.shared.base import Prepared, Summary, with_dates

MAX_POINTS = 200  # of a curve in MLflow, which takes a row for each


def prepare(config: ScenarioConfig) -> Prepared:
    settings, name = config.scenario, config.scenario.model
    model, sources = model_of(config)
    beds, start = config.city.icu_beds, config.city.start
    if beds is None:
        beds = config.icu.beds_per_100k * settings.population / 100_000

    def run(context: Context) -> Summary:
        outcome = simulate(model, settings, config.seird)
        icu, figures = icu_demand(outcome.removals, beds, config.icu)
        daily = pd.concat([outcome.daily, icu.set_axis(icu.index + 1)], axis=1)
        context.save("daily", with_dates(daily, start))
        weekly = daily.rename(columns={"day": "step"})[["step", *model.stocks, "icu_demand"]]
        context.save("curves", weekly.iloc[:: max(7, len(daily) // MAX_POINTS)])
        return outcome.summary | figures

    # Milliseconds of work, and it finds the mistakes that only running can.
    trial = simulate(model, settings, config.seird)
    icu_demand(trial.removals, beds, config.icu)
    return Prepared(
        run,
        label=name,
        inputs=sources,
        notes=config.seird.notes if name.lower() == "seird" else [],
        warnings=regrows_from_nothing(trial.daily),
        about={"stocks": list(model.stocks)},
        parallel=False,
    )
