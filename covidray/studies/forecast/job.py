"""What the forecasts of all a run's places share, and the checks on each place."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from covidray.base.errors import UserError, WarningNote
from covidray.compartments.fitting import flexible
from covidray.config.schema import ForecastConfig
from covidray.forecasting.hubs.rounds import Round
from covidray.forecasting.hubs.tasks import Hub
from covidray.forecasting.inputs import Inputs
from covidray.forecasting.local.seird import WINDOW
from covidray.forecasting.method import UNLIMITED, Method
from covidray.forecasting.quantiles import TARGETS
from covidray.studies.forecast.setup import Setup
from covidray.studies.shared.deaths import DeathSeries, subject_of
from covidray.studies.shared.sources import Source
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.repairs import repair


@dataclass(frozen=True, eq=False)
class Job:
    config: ForecastConfig
    source: Source
    setup: Setup
    hub: Hub | None

    @property
    def method(self) -> Method:
        return self.setup.method

    @property
    def places(self) -> list[int]:
        return list(self.source.reading.asked)

    @property
    def uses_seird(self) -> bool:
        return self.method.seird is not None and self.method.target == "deaths"

    @cached_property
    def data_end(self) -> pd.Timestamp:
        """The last day with a count, in any place that is asked for."""
        target = self.method.target
        if len(self.places) == 1:
            return repair(self.source.counts(self.places[0]), target).dates[-1]
        rows = self.source.known.rows[target]
        return rows.date[rows.value.notna()].max()

    @cached_property
    def round(self) -> Round:
        """The round to which the forecasts are sent."""
        settings = self.config.forecast
        if self.hub:
            round_date = self.hub.next_round_date(self.data_end, settings.reference_date)
            return self.hub.round(round_date, self.data_end)
        usual = {what: f"wk inc {name}" for what, name in TARGETS.items()}
        targets = {str(what): name for what, name in settings.hub_targets.items()} or usual
        return Round.usual(self.data_end, settings.reference_date, targets, settings.weeks)

    def name_in_file(self, place: int) -> str:
        return self.source.known.hierarchy.names[place]

    def whole_subject(self, place: int) -> DeathSeries:
        """Return the place's whole series, for a backtest, which corrects it anew on each day."""
        counts = self.source.counts(place)
        return self._subject(place, repair(counts, self.method.target, self.config.fit.since))

    def subject_now(self, place: int) -> tuple[DeathSeries, Inputs]:
        target = self.method.target
        known = self.method.inputs(self.source.counts(place))
        subject = self._subject(place, known.flows[target])
        for name, why in known.left_out.items():
            subject.notes.append(f"The {name} are not used. {why}.")
        for name in (name for name in known.flows if name != target):
            cautions = [note for note in known.flows[name].notes if isinstance(note, WarningNote)]
            subject.notes.extend(note for note in cautions if note not in subject.notes)
            # As a second series, deaths cannot ask for the population to be mended.
            if name == "deaths" and self.method.seird:
                subject.notes.append("Immunity is left out of the forecast of deaths.")
        if missing := set(self.config.forecast.hub_targets) - set(known.flows):
            raise UserError(f"forecast.hub_targets: the file has no {missing.pop()} to forecast.")
        return subject, known

    def _subject(self, place: int, series: Daily) -> DeathSeries:
        subject = subject_of(self.config, self.source, place, self.source.counts(place), series)
        if self.uses_seird:
            flexible.frame_of(series, subject.population, self.config.seird, window=WINDOW)
        notes, files = [*subject.notes, *self.setup.notes], [*subject.files, *self.setup.files]
        return replace(
            subject, notes=notes, files=files + ([self.hub.tasks_path] if self.hub else [])
        )


def people_of(subject: DeathSeries) -> float | None:
    return subject.population if subject.population < UNLIMITED else None
