"""`covidray inspect`: a study's files as it would read them, without running it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, WarningNote, listing, split_warnings
from covidray.city.load import load_city
from covidray.config.composition import Command, compose
from covidray.config.overrides import key_of
from covidray.config.schema import Common, FitConfig, ForecastConfig, Observed, OnNetwork
from covidray.forecasting.inputs import Inputs, reporting_of
from covidray.inference.reporting.corrections import Reporting, correct_counts
from covidray.reports.inspection import Curve
from covidray.studies.shared import deaths, history
from covidray.studies.shared.sources import Source
from covidray.tables.measures import read_measures
from covidray.tables.mobility import read_mobility
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.repairs import repair, repair_all
from covidray.tables.panel.signals import CONTEXT, FLOWS, STOCKS
from covidray.tables.places.hierarchy import WHOLE

# The study that a block belongs to, if none is named. The first that is given decides.
STUDY_OF = {
    "forecast": "forecast",
    "observed": "advise",
    "mobility": "advise",
    "measures": "effects",
    "disease": "forecast",
    "regions": "forecast",
    "series": "fit",
}


@dataclass
class Findings:
    config: Common
    figures: dict[str, Any] = field(default_factory=dict)
    said: list[str] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    synthetic: bool = False
    keys: dict[str, dict[str, Any]] = field(default_factory=dict)  # by block: all that was inferred

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(split_warnings(self.said)[0]))

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(split_warnings(self.said)[1]))

    @property
    def facts(self) -> dict[str, Any]:
        words = {"synthetic": self.synthetic, "notes": self.notes, "warnings": self.warnings}
        return self.figures | words


def inspect_files(overrides: Sequence[str], config_dir: str | None, anew: bool = False) -> Findings:
    """Return how the files are read. `anew` skips the comparison with a saved reading."""
    blocks = {key_of(override).partition(".")[0] for override in overrides}
    config = _config(overrides, blocks, config_dir)
    for block in ("series", "observed") if anew else ():
        if table := getattr(config, block, None):
            config = config.model_copy(update={block: table.model_copy(update={"expect": None})})
    found = Findings(config)
    if isinstance(config, FitConfig) and (config.series.path or "series" in blocks):
        _series(config, found)
    if isinstance(config, Observed) and config.observed.path:
        _inspect_observed(config, found)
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
    if study == "forecast" and not blocks & {"series", "forecast"}:
        study = None
    chosen = [f"study={study}"] if study and not blocks & {"study", "experiment"} else []
    config = compose(Command([*chosen, *overrides], config_dir=config_dir)).runs[0].config
    if isinstance(config, UserError):
        raise config
    return config


def _series(config: FitConfig, found: Findings) -> None:
    source, target, since = deaths.read_source(config), deaths.target_of(config), config.fit.since
    counts = _describe(source, "series", target, since, found)
    if counts is None:
        return
    found.figures["population"] = config.series.population or found.figures["population"]
    try:
        notes = repair(counts, target, since).notes
        if isinstance(config, ForecastConfig):
            reporting = reporting_of(target, config.series.holidays, config.forecast.usual_revision)
            notes = Inputs.of(counts, target, since, reporting).flows[target].notes
    except UserError as error:
        notes = (WarningNote(f"The study would stop. {error}"),)
    found.said += [note for note in notes if not any(told.endswith(note) for told in found.said)]


def _inspect_observed(config: Observed, found: Findings) -> None:
    source = history.read_source(config)
    assert source is not None
    counts = _describe(source, "observed", None, None, found)
    if counts is not None:
        late = correct_counts(counts, Reporting("observed", config.observed.holidays))
        found.said += [*late.notes, *map(WarningNote, late.warnings)]


def _describe(
    source: Source, block: str, target: str | None, since: date | None, found: Findings
) -> Panel | None:
    """Describe the counts, and return those of the place asked for, or of the places' sum."""
    reading = source.reading
    found.said += source.notes
    found.synthetic |= source.known.synthetic
    found.keys[block] = reading.keys
    place = reading.asked[0]
    if reading.is_each:
        _of_each(source, found)
        place = WHOLE if len(reading.asked) > 1 else place
    try:
        counts = source.counts(place)
    except UserError as error:
        if not reading.is_each:
            raise
        found.said.append(f"They cannot be added up. {str(error).splitlines()[0]}")
        return None
    signals = [what for what in counts.signals if what not in CONTEXT]
    main = target or signals[0]
    if since and counts.rows_of(main)[str(since) :].count() == 0:
        raise UserError(f"The file has no {main} between the dates that were asked for.")
    found.said += reading.said_of(counts)
    accounts = {what: _account(counts, what, since, found) for what in signals}
    region = None if reading.is_each else source.region(place)
    people = region and region.population or counts.population
    found.said += [f"Population {people:,.0f}."] if people else []
    found.figures |= {"place": counts.place, "population": people}
    for name, figure in ((main if main not in STOCKS else "deaths", "total"), ("beds", "peak")):
        if figure in accounts.get(name, ()):
            found.figures[figure] = accounts[name][figure]
    found.figures |= {"last_date": accounts[main]["last_date"], "series": accounts}
    return counts


def _of_each(source: Source, found: Findings) -> None:
    known, asked = source.known, source.reading.asked
    faults = {**source.regions, **next(iter(known.faults.values()), {})}
    failing = [place for place in asked if isinstance(faults.get(place), UserError)]
    names = [source.name_of(place) for place in asked]
    found.figures["places"] = names
    found.said.append(f"It has {len(names):,} places: {listing(names, 6)}.")
    if failing:
        which = listing(map(source.name_of, failing), 6)
        why = str(faults[failing[0]]).splitlines()[0]
        found.said.append(
            WarningNote(f"{len(failing)} place(s) would fail: {which}. The first: {why}")
        )


def _account(counts: Panel, what: str, since: date | None, found: Findings) -> dict[str, Any]:
    account, days = counts.accounts[what], counts.by_day(what)
    as_read = pd.Series(days.as_reported, days.dates)
    if what not in FLOWS:
        figure = {"peak": float(as_read.max())}
        last = days.dates[-1]
        found.said.append(f"The peak of {what} is {as_read.max():,.0f}, on {as_read.idxmax():%F}.")
        found.curves.append(Curve(f"{what}: people present" if what in STOCKS else what, as_read))
    else:
        repaired = repair_all(days, what, since)
        figure = {"total": round(float(repaired.total[-1]), 6)}
        last = repaired.dates[-1]
        found.said += [type(note)(f"{what.capitalize()}: {note}") for note in repaired.notes]
        found.said.append(f"In all, {repaired.total[-1]:,.0f} {what} up to {last:%F}.")
        used = pd.Series(repaired.counts, repaired.dates)
        used = used[: len(used) - repaired.silent_days].iloc[int(account.form == "total") :]
        found.curves.append(Curve(f"{what} a day", as_read[repaired.dates], used))
    shown = ("what", "form", "source", "evidence", "dates", "disease", "missing")
    facts = {name: getattr(account, name) for name in shown} | {"days_between_rows": days.spacing}
    return facts | {"first_date": f"{days.dates[0]:%F}", "last_date": f"{last:%F}"} | figure


def _network(config: OnNetwork, found: Findings) -> None:
    city = load_city(config.population)
    network = city.network
    layers = {layer: network.edge_count(layer) for layer in network.layers}
    found.synthetic |= network.synthetic
    found.figures |= {"people": network.size, "edges": sum(layers.values()), "layers": layers}
    found.said += [*city.notes, *map(WarningNote, city.warnings)]
    kind = "synthetic people" if network.synthetic else "people"
    found.said.append(f"In all, {network.size:,} {kind} and {sum(layers.values()):,} edges.")
    for layer in network.layers:
        people = pd.Series(np.bincount(network.degrees(layer)))
        found.curves.append(Curve(f"{layer}: people, by number of contacts", people[people > 0]))
