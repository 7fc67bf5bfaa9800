"""`covidray inspect`: a study's files as it would read them, without running it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from covidray.city.load import load_city
from covidray.config.composition import Command, compose
from covidray.config.overrides import key_of
from covidray.config.schema import Common, FitConfig, ForecastConfig, Observed, OnNetwork
from covidray.errors import Doubt, UserError, apart
from covidray.estimation.reporting.completing import Reporting, completed
from covidray.forecasting.forecast import Available
from covidray.reports.inspection import Curve
from covidray.studies.shared.deaths import load_counts, target_of
from covidray.tables.counts.headers import STOCKS
from covidray.tables.counts.reader import read_observed
from covidray.tables.counts.repairs import repair, repair_all
from covidray.tables.counts.series import PlaceCounts, Reported
from covidray.tables.measures import read_measures
from covidray.tables.mobility import read_mobility

# The study that a block belongs to, if none is named. The first that is given decides.
STUDY_OF = {
    "forecast": "forecast",
    "observed": "advise",
    "mobility": "advise",
    "measures": "effects",
    "series": "fit",
}


@dataclass
class Found:
    figures: dict[str, Any] = field(default_factory=dict)
    said: list[str] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    synthetic: bool = False

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(apart(self.said)[0]))

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(apart(self.said)[1]))

    @property
    def facts(self) -> dict[str, Any]:
        words = {"synthetic": self.synthetic, "notes": self.notes, "warnings": self.warnings}
        return self.figures | words


def inspect_files(overrides: Sequence[str], config_dir: str | None) -> Found:
    blocks = {key_of(override).partition(".")[0] for override in overrides}
    config = _config(overrides, blocks, config_dir)
    found = Found()
    if isinstance(config, FitConfig) and (config.series.path or "series" in blocks):
        _series(config, found)
    if isinstance(config, Observed) and config.observed.path:
        _observed(config, found)
    if isinstance(config, Observed) and config.mobility.path:
        changes, notes = read_mobility(config.mobility)
        found.said += notes
        found.curves += [Curve(f"{name}: percent change", own) for name, own in changes.items()]
    if (table := getattr(config, "measures", None)) and table.path:
        place = table.place or (config.series.place if isinstance(config, FitConfig) else None)
        measures, notes = read_measures(table.model_copy(update={"place": place}))
        found.said += notes
        found.curves += [Curve(f"{name}: level", own) for name, own in measures.levels.items()]
    if isinstance(config, OnNetwork) and (
        "population" in blocks or config.population.kind != "synthetic"
    ):
        _network(config, found)
    if not found.said:
        raise UserError(
            "There is no file to inspect. Set series.path, observed.path, mobility.path, "
            "measures.path or population=edges population.path."
        )
    return found


def _config(overrides: Sequence[str], blocks: set[str], config_dir: str | None) -> Common:
    study = next((study for block, study in STUDY_OF.items() if block in blocks), None)
    chosen = [f"study={study}"] if study and not blocks & {"study", "experiment"} else []
    config = compose(Command([*chosen, *overrides], config_dir=config_dir)).runs[0].config
    if isinstance(config, UserError):
        raise config
    return config


def _series(config: FitConfig, found: Found) -> None:
    counts, notes = load_counts(config)
    found.said += notes
    target = target_of(config)
    since = config.fit.since
    until = config.fit.until
    try:
        notes = repair(counts.series[target], since, until).notes
        if isinstance(config, ForecastConfig):
            known = Available.on(counts, target, since, until, config.series.holidays)
            notes = known.flows[target].notes
    except UserError as error:
        notes = [Doubt(f"The study would stop. {error}")]
    _describe(counts, target, since, until, found)
    found.said += [note for note in notes if not any(told.endswith(note) for told in found.said)]


def _observed(config: Observed, found: Found) -> None:
    counts, notes = read_observed(config.observed)
    found.said += notes
    until = config.advise.until if hasattr(config, "advise") else None
    cut = _describe(counts, next(iter(counts.series)), None, until, found)
    late = completed(cut, Reporting("observed", config.observed.holidays))
    found.said += [*late.notes, *map(Doubt, late.warnings)]


def _describe(
    counts: PlaceCounts, main: str, since: date | None, until: date | None, found: Found
) -> PlaceCounts:
    counts = counts.until(pd.Timestamp(until)) if until else counts
    if main not in counts.series or since and counts.series[main].rows[str(since) :].count() == 0:
        raise UserError(f"The file has no {main} between the dates that were asked for.")
    accounts = {name: _account(each, since, found) for name, each in counts.series.items()}
    found.synthetic |= counts.synthetic
    found.figures |= {"place": counts.place, "population": counts.population}
    for name, figure in ((main if main not in STOCKS else "deaths", "total"), ("beds", "peak")):
        if name in accounts:
            found.figures[figure] = accounts[name][figure]
    found.figures |= {"last_date": accounts[main]["last_date"], "series": accounts}
    return counts


def _account(reported: Reported, since: date | None, found: Found) -> dict[str, Any]:
    what, days = reported.account.what, reported.daily
    as_read = pd.Series(days.as_reported, days.dates)
    if reported.account.form == "stock":
        figure = {"peak": float(as_read.max())}
        last = days.dates[-1]
        found.said.append(f"The peak of {what} is {as_read.max():,.0f}, on {as_read.idxmax():%F}.")
        found.curves.append(Curve(f"{what}: people present" if what in STOCKS else what, as_read))
    else:
        repaired = repair_all(reported, since)
        figure = {"total": round(float(repaired.total[-1]), 6)}
        last = repaired.dates[-1]
        found.said += [type(note)(f"{what.capitalize()}: {note}") for note in repaired.notes]
        found.said.append(f"In all, {repaired.total[-1]:,.0f} {what} up to {last:%F}.")
        used = pd.Series(repaired.daily, repaired.dates)
        used = used[: len(used) - repaired.silent_days].iloc[
            int(reported.account.form == "total") :
        ]
        found.curves.append(Curve(f"{what} a day", as_read[repaired.dates], used))
    dates = {"first_date": f"{days.dates[0]:%F}", "last_date": f"{last:%F}"}
    return reported.account._asdict() | {"days_between_rows": days.spacing} | dates | figure


def _network(config: OnNetwork, found: Found) -> None:
    city = load_city(config.population)
    network = city.network
    layers = {layer: network.edge_count(layer) for layer in network.layers}
    found.synthetic |= network.synthetic
    found.figures |= {"people": network.size, "edges": sum(layers.values()), "layers": layers}
    found.said += [*city.notes, *map(Doubt, city.warnings)]
    kind = "synthetic people" if network.synthetic else "people"
    found.said.append(f"In all, {network.size:,} {kind} and {sum(layers.values()):,} edges.")
    for layer in network.layers:
        people = pd.Series(np.bincount(network.degrees(layer)))
        found.curves.append(Curve(f"{layer}: people, by number of contacts", people[people > 0]))
