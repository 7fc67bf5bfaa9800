"""A region's settings: the country's, with its own people, beds, seeds and share of supplies."""

from typing import Any

from covidray.base.errors import UserError
from covidray.city.network import Network
from covidray.disease.settings import Disease, Seeds
from covidray.epidemic.interventions import Interventions
from covidray.epidemic.money.settings import Money
from covidray.epidemic.settings import City, ModelSettings
from covidray.tables.linked.members import SHARES, Member


def whole_country(settings: ModelSettings, members: list[Member]) -> ModelSettings:
    figures = {}
    for name in ("population", "beds", "icu_beds"):
        if getattr(settings.city, name) is not None:
            raise UserError(
                f"city.{name} is for one city. With regions.path, give each region's in a column."
            )
        own = [getattr(member, name) for member in members]
        figures[name] = None if None in own else sum(own)
    return _with_blocks(settings, city=City(start=settings.city.start, **figures))


def of_region(
    country: ModelSettings, member: Member, network: Network, is_seeded: bool
) -> ModelSettings:
    assert country.city.population
    city = country.city.model_copy(
        update={"population": member.population, "beds": member.beds, "icu_beds": member.icu_beds}
    )
    return _with_blocks(
        country,
        city=city,
        disease=_disease(country.disease, member, network, is_seeded),
        interventions=_supplies(country.interventions, member.population / country.city.population),
        costs=_costs(country, member),
    )


def of_stand_in(country: ModelSettings, network: Network, seeded_share: float) -> ModelSettings:
    """Return the stand-in's settings. `seeded_share` of the people live where imports come."""
    disease = country.disease
    own = {"seeds": _seeds(disease.seeds, network), "leak": disease.leak * seeded_share}
    return _with_blocks(country, disease=disease.model_copy(update=own))


def _with_blocks(settings: ModelSettings, **blocks: Any) -> ModelSettings:
    return ModelSettings(**dict(settings) | blocks)


def _disease(disease: Disease, member: Member, network: Network, is_seeded: bool) -> Disease:
    start = {name: member.own[name] for name in SHARES if name in member.own}
    seeds = _seeds(disease.seeds, network)
    if "seeds" in member.own:
        seeds = Seeds(districts=(), people=round(member.own["seeds"]))
    elif not is_seeded:
        seeds = Seeds(districts=(), people=0)
    own: dict[str, Any] = {"seeds": seeds}
    if start:
        own["start"] = type(disease.start)(**dict(disease.start) | start)
    if not is_seeded:
        variants = {n: v.model_copy(update={"people": 0}) for n, v in disease.variants.items()}
        own |= {"leak": 0.0, "imports_per_day": 0, "variants": variants}
    return disease.model_copy(update=own)


def _seeds(seeds: Seeds, network: Network) -> Seeds:
    """Return the seeds, as many anywhere if the region has no districts."""
    if network.districts or not seeds.districts:
        return seeds
    return Seeds(districts=(), people=seeds.people * len(seeds.districts))


def _supplies(measures: Interventions, share: float) -> Interventions:
    """Return the measures with this region's share of the country's tests and doses."""
    own = {
        name: measure.model_copy(update={"per_day": measure.per_day * share})
        for name, measure in (("testing", measures.testing), ("vaccination", measures.vaccination))
        if measure and isinstance(measure.per_day, float | int)
    }
    return measures.model_copy(update=own)


def _costs(country: ModelSettings, member: Member) -> Any:
    """Return the costs with the region's output. A life-year is worth the same everywhere."""
    costs, output = country.costs, member.own.get("output_per_person")
    if not (isinstance(costs, Money) and output):
        return costs
    if costs.output_per_person is None:
        raise UserError(
            "The regions have their own output_per_person. Set costs.output_per_person to the "
            "country's, in the same currency."
        )
    own = {"output_per_person": output, "life_year": costs.price("life_year")}
    return costs.model_copy(update=own)
