"""The `disease` block."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from covidray.base.ages import DECADE
from covidray.base.strict import Name, NonNegative, Positive, Share, Strict, later
from covidray.disease.ages import UNKNOWN, AgeTable, FactorByAge, ShareByAge, band_starts, value_at
from covidray.disease.stages import REST, Stage, ThesisStay, age_tables, check_graph, without_ends
from covidray.numerics.arrays import Array

MAX_VARIANTS = 7
LONGEST_EPISODE = 20_000  # days
Day = Annotated[int, Field(ge=0, le=LONGEST_EPISODE)]
COVID = "COVID-19"
THESIS_KEYS = (
    "incubation",
    "infectious",
    "hospital_stay",
    "hospital_risk",
    "hospital_risk_unknown_age",
)
YEAR = 365  # days


class Seeds(Strict):
    """`people` exposed on day 0 in each district, or anywhere when none is listed."""

    districts: tuple[str, ...]
    people: Annotated[int, Field(ge=0)]


class Start(Strict):
    """Shares of the people on day 0. The vaccinated may be immune or infected as well."""

    immune: ShareByAge = 0.0
    infected: ShareByAge = 0.0
    vaccinated: ShareByAge = 0.0
    immune_by_district: dict[str, Share] = later({})
    vaccinated_by_district: dict[str, Share] = later({})
    clustering: dict[str, Share] = later({})  # by layer

    @model_validator(mode="after")
    def _within_everyone(self) -> Self:
        for age in band_starts(self.immune, self.infected):
            if value_at(self.immune, age) + value_at(self.infected, age) > 1 + 1e-9:
                raise ValueError("immune and infected add up to more than 1")
        if sum(self.clustering.values()) > 1 + 1e-9:
            raise ValueError("the layers' shares in clustering add up to more than 1")
        return self


class Season(Strict):
    """Transmission is multiplied by 1 + amplitude × cos(2π (day − peak_day) / 365)."""

    amplitude: Share = 0.0
    peak_day: float = 0.0

    def forcing(self, days: Array) -> Array:
        """Return the factor on transmission on each of these days."""
        return 1 + self.amplitude * np.cos(2 * np.pi * (days - self.peak_day) / YEAR)


class Immunity(Strict):
    half_life: Positive | None = None  # days in which half of the recovered become susceptible
    severe: Share = 0.0  # how much less often a reinfection turns severe


class Variant(Strict):
    day: Day
    people: Annotated[int, Field(ge=0)] = 10  # infected on that day
    transmission: Annotated[float, Field(ge=0, le=20)] = 1.0
    severity: Annotated[float, Field(ge=0, le=100)] = 1.0
    escape: Share = 0.0  # from the protection against infection of earlier variants and the vaccine
    escape_severe: Share | None = later(None)  # from their further protection against illness


class Vaccine(Strict):
    """Efficacies as trials report them. Each that is left out equals the one before."""

    infection: Share
    symptoms: Share | None = None
    severe: Share | None = None
    delay: Annotated[int, Field(ge=0, le=365)] = 14
    half_life: Positive | None = None
    severe_half_life: Positive | None = None
    acts: Literal["leaky", "all_or_nothing"] = later("leaky")

    @property
    def efficacies(self) -> tuple[float, float, float]:
        symptoms = self.infection if self.symptoms is None else self.symptoms
        return self.infection, symptoms, symptoms if self.severe is None else self.severe

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if list(self.efficacies) != sorted(self.efficacies):
            raise ValueError(
                "whoever is spared infection is spared symptoms and severe disease too, "
                "so infection ≤ symptoms ≤ severe"
            )
        if self.severe_half_life and self.severe_half_life < (self.half_life or float("inf")):
            raise ValueError("severe_half_life needs a half_life that is no longer")
        return self


class EarlyLoad(Strict):
    """Covasim's viral load: `ratio` times as high in the first `share` of the infectious days."""

    ratio: Annotated[float, Field(ge=1, le=20)] = 2.0
    share: Share = 0.3
    days: Positive = 4.0  # at most


def _check_stages(stages: dict[str, Stage]) -> dict[str, Stage]:
    check_graph(stages)
    return stages


Stages = Annotated[dict[Name, Stage], BeforeValidator(without_ends), AfterValidator(_check_stages)]


class Disease(Strict):
    name: str | None = later(None)
    chances: dict[str, Share]
    other_chance: Share
    scale: NonNegative
    r0: Positive | None = later(None)  # if set, the chances give only the layers' proportions
    r0_of: Literal["typical_case", "random_person"] = later("typical_case")
    imports: Literal["leak", "count"]
    leak: Share
    imports_per_day: Annotated[int, Field(ge=0)]
    seeds: Seeds
    counted_among: Literal["city", "sample"] | None = later(None)  # seeds, imports and variants
    start: Start = later(Start())

    stages: Stages | None = later(None)
    timing: Literal["usual", "thesis"] | None = later(None)
    # The thesis's three stages, for a disease without `stages`.
    incubation: ThesisStay | None = None
    infectious: ThesisStay | None = None
    hospital_stay: ThesisStay | None = None
    hospital_risk: Annotated[tuple[Share, ...], Field(min_length=1)] | None = None
    hospital_risk_unknown_age: Share | None = None
    hospital_scale: NonNegative

    susceptibility: FactorByAge = later(1.0)
    infectiousness: FactorByAge = later(1.0)
    dispersion: Annotated[float, Field(ge=0.01)] | None = later(None)  # k; smaller is more uneven
    early_load: EarlyLoad | None = later(None)
    season: Season = later(Season())
    immunity: Immunity = later(Immunity())
    variants: Annotated[dict[Name, Variant], Field(max_length=MAX_VARIANTS)] = later({})
    vaccine: Vaccine | None = later(None)
    endemic: bool = later(False)  # for advice: it comes back each year, so many may be immune
    bed_holders: Literal["admitted", "all"] = later("admitted")  # all: also those turned away

    @property
    def called(self) -> str | None:
        """The disease's name. The thesis's three stages are of COVID-19."""
        return self.name or (COVID if self.stages is None else None)

    @model_validator(mode="after")
    def _one_graph(self) -> Self:
        given = [key for key in THESIS_KEYS if getattr(self, key) is not None]
        if self.stages and given:
            raise ValueError(f"{given[0]} has no part in a disease with stages. Set it there")
        if not self.stages and len(given) < len(THESIS_KEYS):
            raise ValueError(f"give stages, or all of {', '.join(THESIS_KEYS)}")
        if self.has_thesis_timing and any(stage.days_to for stage in self.graph.values()):
            raise ValueError("with timing=thesis, days_to would tell a planner each person's exit")
        if self.r0 and not any(stage.infectiousness for stage in self.graph.values()):
            raise ValueError("no stage has an infectiousness, so r0 cannot be reached")
        if (self.start.vaccinated or self.start.vaccinated_by_district) and not self.vaccine:
            raise ValueError("start.vaccinated needs a vaccine. Set disease.vaccine.infection")
        return self

    def essentials(self) -> dict[str, Any]:
        """Return the settings, with keys that edition 1 lacks only where their meaning differs."""
        kept = super().essentials()
        kept.pop("r0_of", None)
        kept.pop("counted_among", None)
        if self.r0 and self.r0_of == "typical_case":
            kept["r0_of"] = self.r0_of
        if self.counts_real_people:
            kept["counted_among"] = "city"
        return kept

    @property
    def counts_real_people(self) -> bool:
        """Whether seeds are the city's people. The thesis's are its sample's."""
        return self.counted_among == "city" if self.counted_among else self.stages is not None

    @property
    def has_imports(self) -> bool:
        return bool(self.leak if self.imports == "leak" else self.imports_per_day)

    @property
    def has_thesis_timing(self) -> bool:
        """Whether stages change in the evening, and a planner is told the days left in each."""
        return self.timing == "thesis" if self.timing else self.stages is None

    @property
    def arrivals(self) -> dict[str, Variant]:
        """The variants, in order of their day."""
        return dict(sorted(self.variants.items(), key=lambda item: item[1].day))

    @property
    def graph(self) -> dict[str, Stage]:
        if self.stages:
            return self.stages
        assert self.incubation and self.infectious and self.hospital_stay and self.hospital_risk
        risks: dict[Any, Any] = {DECADE * n: risk for n, risk in enumerate(self.hospital_risk)}
        risks[UNKNOWN] = self.hospital_risk_unknown_age
        stage = Stage.model_construct
        return {
            "exposed": stage(days=self.incubation.stay, next={"infectious": REST}),
            "infectious": stage(
                days=self.infectious.stay,
                infectiousness=1.0,
                symptoms=True,
                next={"hospitalized": risks, "recovered": REST},
            ),
            "hospitalized": stage(
                days=self.hospital_stay.stay, bed="ward", next={"recovered": REST}
            ),
        }

    @property
    def needs_ages(self) -> bool:
        """Whether something depends on age, and does not say what holds when that is unknown."""
        tables: list[AgeTable] = [self.susceptibility, self.infectiousness, *age_tables(self.graph)]
        tables += [self.start.immune, self.start.infected, self.start.vaccinated]
        return any(isinstance(table, dict) and UNKNOWN not in table for table in tables)
