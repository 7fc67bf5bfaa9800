"""`study=scenario`: a stock-and-flow model, with the ICU demand that follows from it."""

import pandas as pd

from covidray.compartments.icu import icu_demand
from covidray.compartments.scenario import find_model, simulate
from covidray.compartments.stocks import StockFlow
from covidray.config.schema import ScenarioConfig
from covidray.config.targets import locate
from covidray.errors import UserError
from covidray.runtime.context import Context
from covidray.studies.base import Prepared, Summary


def prepare(config: ScenarioConfig) -> Prepared:
    settings, name = config.scenario, config.scenario.model
    model, sources = locate(name, "scenario.model") if "." in name else (find_model(name), [])
    if not isinstance(model, StockFlow):
        raise UserError(f"scenario.model: {name} is not a covidray.StockFlow.")

    def run(context: Context) -> Summary:
        outcome = simulate(model, settings, config.seird)
        icu, figures = icu_demand(outcome.removals, settings.population, config.icu)
        daily = pd.concat([outcome.daily, icu.set_axis(icu.index + 1)], axis=1)
        context.save("daily", daily)
        weekly = daily.rename(columns={"day": "step"})[["step", *model.stocks, "icu_demand"]]
        context.save("curves", weekly.iloc[:: max(7, len(daily) // 200)])
        return outcome.summary | figures

    # Milliseconds of work, and it finds the mistakes that only running can.
    icu_demand(simulate(model, settings, config.seird).removals, settings.population, config.icu)
    return Prepared(
        run,
        label=name,
        inputs=sources,
        notes=config.seird.notes if name.lower() == "seird" else [],
        about={"stocks": list(model.stocks)},
        parallel=False,
    )
