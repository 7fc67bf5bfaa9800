"""Every key of every study, with its default. Nothing heavy is imported here."""

from datetime import date
from typing import Annotated, Any, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from covidray.advice.settings import Advice
from covidray.base.strict import Edition, NonNegative, Positive, Strict, later
from covidray.calibration.settings import Calendar, Calibration
from covidray.city.settings import Population
from covidray.compartments.settings import Effects, Fit, Icu, Scenario, Seird
from covidray.control.settings import POLICY_SETTINGS, ObservationModel, RegionalPolicy
from covidray.disease.settings import Disease
from covidray.epidemic.settings import ModelSettings
from covidray.epidemic.unknowns.settings import Uncertain
from covidray.forecasting.settings import Forecast
from covidray.regions.settings import DecidedBy, LinkedRegions, PastRegions
from covidray.runtime.settings import Engine, Tracking
from covidray.sensitivity.settings import Sensitivity
from covidray.tables.settings import DatedTable, DeathsTable, HospitalTable, MeasuresTable, Regions
from covidray.vaccination.settings import Vaccination


class Common(Strict):
    study: str
    label: str | None = None
    objective: str | tuple[str, ...] | None = None
    seed: int = 0
    replicates: Annotated[int, Field(ge=1, le=10_000_000)] = 20
    engine: Engine = Engine()
    tracking: Tracking = Tracking()
    edition: Edition = later(2)

    def essentials(self) -> dict[str, Any]:
        kept = super().essentials()
        kept.pop("edition", None)  # the keys that it sets speak for it
        return kept


class OnNetwork(Common, ModelSettings):
    population: Population
    uncertain: Uncertain = later(Uncertain())

    @property
    def model_settings(self) -> ModelSettings:
        return ModelSettings(**{name: getattr(self, name) for name in ModelSettings.model_fields})

    def essentials(self) -> dict[str, Any]:
        kept = super().essentials()
        kept["disease"].pop("name", None)  # the presets of older runs lack it
        if self.study != "advise":  # it has no effect, and the presets of older runs lack it
            kept["disease"].pop("endemic", None)
        return kept


def checked_policy(block: dict[str, Any]) -> dict[str, Any]:
    """Return a policy's block, checked and with its defaults if it is one of covidray's."""
    options = dict(block)
    target = options.pop("_target_", None)
    if not isinstance(target, str):
        raise ValueError("set policy._target_ to a class, as in my_module.MyPolicy")
    if target in POLICY_SETTINGS:
        by = {name: options.pop(name) for name in RegionalPolicy.model_fields if name in options}
        options = POLICY_SETTINGS[target].model_validate(options).model_dump(mode="json")
        options |= RegionalPolicy.model_validate(by).model_dump(exclude_unset=True)
    return {"_target_": target, **options}


class SensitivityConfig(OnNetwork):
    observation: ObservationModel
    sensitivity: Sensitivity = Sensitivity()


class ControlConfig(OnNetwork):
    policy: Annotated[dict[str, Any], AfterValidator(checked_policy)]
    observation: ObservationModel
    regions: LinkedRegions = later(LinkedRegions())

    @property
    def decided_by(self) -> DecidedBy:
        return "country" if self.policy.get("by") == "country" else "region"

    @property
    def policy_options(self) -> dict[str, Any]:
        """Those that its class takes. Without regions, a user's class may have its own `by`."""
        is_ours = self.regions.path or self.policy["_target_"] in POLICY_SETTINGS
        return {key: value for key, value in self.policy.items() if key != "by" or not is_ours}

    @model_validator(mode="after")
    def _decided_by_someone(self) -> Self:
        if self.regions.path and self.policy.get("by", "region") not in get_args(DecidedBy):
            raise ValueError("policy.by is region or country")
        return self

    def essentials(self) -> dict[str, Any]:
        kept = super().essentials()
        if kept["policy"]["_target_"] in POLICY_SETTINGS and not self.city.has_beds:
            kept["policy"].pop("for_capacity", None)  # it has no effect, and format 1 lacks it
        return kept


class Inspection(Strict):
    export: bool = True
    egos: Annotated[int, Field(ge=0, le=12)] = 4
    index_cases: Annotated[int, Field(ge=10, le=10_000_000)] = 5000


class NetworkConfig(OnNetwork):
    network: Inspection = Inspection()


class Observed(OnNetwork):
    mobility: DatedTable = DatedTable()
    observed: HospitalTable = HospitalTable()
    replay: Calendar = Calendar()

    @property
    def people(self) -> float:
        """Among whom the counts were made."""
        return self.city.population or self.observed.population

    @property
    def calendar(self) -> Calendar:
        return self.replay.model_copy(update={"start": self.city.start or self.replay.start})

    @property
    def model_settings(self) -> ModelSettings:
        city = self.city.model_copy(
            update={"population": self.people, "start": self.calendar.start}
        )
        return super().model_settings.model_copy(update={"city": city})

    @model_validator(mode="after")
    def _one_population(self) -> Self:
        if self.observed.population not in (self.people, HospitalTable().population):
            raise ValueError("city.population and observed.population differ. Give only one")
        if self.replay.start not in (self.calendar.start, Calendar().start):
            raise ValueError("city.start and replay.start differ. Give only one")
        return self


class ReplayConfig(Observed):
    calibration: Calibration = Calibration()
    regions: PastRegions = later(PastRegions())

    @property
    def model_settings(self) -> ModelSettings:
        """Regions have their people from their table, and their start from the counts."""
        settings = super().model_settings
        return settings.model_copy(update={"city": self.city}) if self.regions.path else settings


class AdviseConfig(Observed):
    advise: Advice = Advice()
    measures: MeasuresTable = later(MeasuresTable())
    regions: Regions = later(Regions())


class VaccinationConfig(Common):
    vaccination: Vaccination = Vaccination()


class ScenarioCity(Strict):
    """The keys of `city` that a stock-and-flow model has a use for."""

    population: Positive | None = None
    icu_beds: NonNegative | None = None
    start: date | None = None


class ScenarioConfig(Common):
    scenario: Scenario = Scenario()
    seird: Seird = Seird()
    icu: Icu = Icu()
    city: ScenarioCity = later(ScenarioCity())

    @model_validator(mode="before")
    @classmethod
    def _among_the_citys_people(cls, given: Any) -> Any:
        city = given.get("city")
        scenario = given.get("scenario", {})
        if not (isinstance(city, dict) and isinstance(scenario, dict) and city.get("population")):
            return given
        if scenario.get("population") not in (None, city["population"], Scenario().population):
            raise ValueError("city.population and scenario.population differ. Give only one")
        return given | {"scenario": scenario | {"population": city["population"]}}

    @model_validator(mode="after")
    def _beds_said_once(self) -> Self:
        if self.city.icu_beds is not None and self.icu.beds_per_100k != Icu().beds_per_100k:
            raise ValueError("city.icu_beds and icu.beds_per_100k say the same. Give only one")
        return self


class FitConfig(Common):
    series: DeathsTable = DeathsTable()
    seird: Seird = Seird()
    fit: Fit = Fit()


class ForecastConfig(FitConfig):
    forecast: Forecast = Forecast()
    disease: Disease | None = later(None)
    regions: Regions = later(Regions())

    def essentials(self) -> dict[str, Any]:
        kept = super().essentials()
        kept["forecast"].pop("origins_outside", None)  # it only decides whether a run can start
        return kept


class EffectsConfig(FitConfig):
    measures: MeasuresTable = MeasuresTable()
    effects: Effects = Effects()


def blocks_of(study: type[Common]) -> list[str]:
    """Return the study's keys that hold other keys."""
    plain = set(Common.model_fields) - {"engine", "tracking"}
    return [name for name in study.model_fields if name not in plain]


STUDIES: dict[str, type[Common]] = {
    "control": ControlConfig,
    "network": NetworkConfig,
    "sensitivity": SensitivityConfig,
    "replay": ReplayConfig,
    "advise": AdviseConfig,
    "vaccination": VaccinationConfig,
    "scenario": ScenarioConfig,
    "fit": FitConfig,
    "forecast": ForecastConfig,
    "effects": EffectsConfig,
}
