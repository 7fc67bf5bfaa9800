"""Where a model will not do what its settings seem to say."""

from collections.abc import Iterator

import numpy as np

from covidray.base.ages import UNKNOWN_AGE
from covidray.base.errors import WarningNote, listing
from covidray.disease.graph import Risks
from covidray.disease.settings import THESIS_KEYS
from covidray.epidemic.model import Model
from covidray.epidemic.money.settings import DEFAULT_PRICES
from covidray.epidemic.rules.capacity import simulated_beds
from covidray.epidemic.rules.seeding import ENOUGH_SEEDS, seeds_are_overstated

# The thesis's own stays run longer than they say too, as its page in the manual tells.
AS_PUBLISHED = {(5.6, 2.8, 2, 15), (6.2, 4.3, 2, 22), (8.6, 6.7, 2, 33)}
LARGEST_GAP = 0.05  # between a stated mean and the one that runs, as a share of it
FEW_BEDS = 10
MANY_BEDS = 0.02  # a person: more than any country has
CHEAP_LIFE_YEAR = 0.02  # of a person's output: less suggests another currency


def warnings_of(model: Model, sampled_beds: bool = True) -> list[str]:
    """Return the model's warnings. Without `sampled_beds`, those about the sample are left out."""
    of_sample = [*_seeds(model), *_beds(model), *_added_beds(model)] if sampled_beds else []
    found = [*_stays(model), *of_sample, *_empty_groups(model), *_money(model, sampled_beds)]
    found += [*_r0(model), *_vaccines(model), *_escapes(model)]
    return list(dict.fromkeys(found))


def notes_on(model: Model) -> list[str]:
    """Return what was assumed in building the model."""
    network, disease, notes = model.network, model.rules.settings.disease, []
    if ageless := np.count_nonzero(network.contacts.age == UNKNOWN_AGE):
        if len(model.rules.course.ages):
            like = "the others'" if ageless <= network.size / 2 else "São Paulo's"
            notes.append(
                f"{ageless:,} people have no age, so each is given one of {like} at random."
            )
        elif not disease.stages:
            notes.append(
                f"{ageless:,} people have no age; they get disease.hospital_risk_unknown_age."
            )
    if disease.r0:
        chances = (
            f"{name} {chance:.3g}" for name, chance in zip(network.layers, model.rules.chances)
        )
        notes.append(f"For an R0 of {disease.r0:g}, the daily chances are {listing(chances)}.")
    named = {layer for name in disease.chances for layer in network.layers_of(name)}
    others = [layer for layer in network.layers if layer not in named]
    if others and not disease.r0:
        notes.append(
            f"The daily chance on an edge of {listing(others)} is disease.other_chance="
            f"{disease.other_chance:g}. disease.chances.LAYER sets a layer's own."
        )
    if model.rules.hospital.pools and not _lack_of_beds_harms(model):
        notes.append("In this disease, those who find no bed fare no worse than the others.")
    if money := model.rules.money:
        usual = [
            name for name in DEFAULT_PRICES if getattr(money, name) is None and money.price(name)
        ]
        if not any(action.adds_beds for action in model.rules.settings.actions.values()):
            usual = [name for name in usual if name != "surge_bed_day"]
        prices = ", ".join(f"{name} {_price_in_words(money.price(name))}" for name in usual)
        if usual:
            notes.append(f"Prices under costs that are assumed, in {money.unit}: {prices}.")
    return notes


def _price_in_words(price: float) -> str:
    return f"{price:,.0f}" if price >= 100 else f"{price:.3g}"


def _stays(model: Model) -> Iterator[str]:
    graph, has_stages = model.rules.graph, model.rules.settings.disease.stages is not None
    for arrow, runs in zip(graph.arrows, graph.mean_days):
        stage, target = graph.stages[arrow.source], graph.places[arrow.target]
        stay = stage.stay_before(target)
        if stay.mean is None or (stay.mean, stay.sd, stay.low, stay.high) in AS_PUBLISHED:
            continue
        if abs(runs - stay.mean) > LARGEST_GAP * stay.mean:
            days = f"days_to.{target}" if target in stage.days_to else "days"
            own = f"stages.{graph.names[arrow.source]}.{days}"
            key = f"disease.{own if has_stages else THESIS_KEYS[arrow.source]}"
            why = (
                "the first stage lasts at least a day"
                if stay.rounding == "keep_mean"
                else f"it is held between low={stay.low} and high={stay.high}, and rounded"
            )
            mend = "" if has_stages else " Change those bounds, or describe it in disease.stages."
            yield f"{key}.mean={stay.mean:g} runs as a mean of {runs:.1f} days: {why}.{mend}"


def _added_beds(model: Model) -> Iterator[str]:
    adding = [name for name, action in model.rules.settings.actions.items() if action.adds_beds]
    if adding:
        yield (
            f"Only study=advise opens the beds that an action adds. Here {listing(adding)} "
            "add none: set city.beds to try more."
        )


def _seeds(model: Model) -> Iterator[str]:
    disease = model.rules.settings.disease
    sizes = [pool if isinstance(pool, int) else len(pool) for pool in model.seed_pools]
    asked = len(sizes) * model.rules.seeds
    seeded = np.minimum(sizes, model.rules.seeds).sum()
    if seeded < asked:
        mend = " disease.seeds.districts=[] seeds them anywhere." if disease.seeds.districts else ""
        yield (
            f"Only {seeded} people are seeded, of the {asked} that disease.seeds asks for: "
            f"no more live there.{mend}"
        )


def head_start(model: Model) -> list[str]:
    """Return what is said where the seeds stand for more people than were stated.

    It is a warning if anything happens on a given day.
    """
    rules, settings = model.rules, model.rules.settings
    disease, measures = settings.disease, settings.interventions.by_name.values()
    if not seeds_are_overstated(settings, rules.size) or disease.start.infected:
        return []
    seeds = rules.seeds * len(model.seed_pools)
    text = (
        f"The {seeds} simulated first cases stand for {seeds * rules.people_for_each:,.0f} of the "
        f"city's. From {disease.seeds.people * len(model.seed_pools):,} real ones the epidemic "
        "would come later. For its dates, set population.size to city.population."
    )
    is_dated = settings.city.start or disease.variants or disease.season.amplitude
    is_dated = is_dated or any(each and (each.start or each.end) for each in measures)
    is_stated = disease.counts_real_people and disease.seeds.people != ENOUGH_SEEDS
    return [WarningNote(text) if is_dated and is_stated else text]


def _r0(model: Model) -> Iterator[str]:
    if (reached := model.rules.r0_instead) is not None:
        yield (
            f"On this network a typical case can infect only about {reached:.3g}, and not "
            f"disease.r0={model.rules.settings.disease.r0:g}: people have too few contacts outside "
            "their groups. So less immunity will stop it than in a real city."
        )


def _vaccines(model: Model) -> Iterator[str]:
    rules, disease = model.rules, model.rules.settings.disease
    if "vaccinated" in model.network.cover and not disease.vaccine:
        yield "The table says who is vaccinated, but this disease has no vaccine to protect them."
    campaign = rules.settings.interventions.vaccination
    if campaign and rules.features and len(queue := rules.features.vaccines.queue):
        before = rules.cover.chances("vaccinated", disease.start, model.ages)[queue]
        if before.min() == 1 and not rules.features.vaccines.boosters:
            yield (
                "The campaign gives no dose, as everyone in it is vaccinated already. "
                "interventions.vaccination.boosters=true offers them another."
            )


def _escapes(model: Model) -> Iterator[str]:
    disease, features = model.rules.settings.disease, model.rules.features
    if features is None:
        return
    infection, _, severe = disease.vaccine.efficacies if disease.vaccine else (0, 0, 0)
    is_protected = disease.immunity.severe or features.vaccines.used and severe > infection
    for name, variant in disease.variants.items():
        if is_protected and variant.escape and variant.escape_severe is None:
            yield (
                f"The variant {name} evades protection against infection, but those whom it then "
                "infects keep all their protection against severe disease. "
                f"disease.variants.{name}.escape_severe says how much of that it evades."
            )


def _beds(model: Model) -> Iterator[str]:
    rules, city = model.rules, model.rules.settings.city
    for pool in sorted(set(rules.hospital.pools.values())):
        beds = simulated_beds(city, rules.graph, rules.size)[pool]
        if 0 < beds < FEW_BEDS and rules.people_for_each > 1:
            yield (
                f"city.{'icu_beds' if pool else 'beds'} comes to {beds:.2g} among the simulated "
                f"people, and runs as {round(beds)}. So few fill by chance more often than the "
                "city's would. Simulate more people."
            )
    if rules.hospital.pools and not city.population and (city.beds or 0) > MANY_BEDS * rules.size:
        yield (
            f"city.beds={city.beds:g} is counted among the {rules.size:,} simulated people. "
            "If the city is larger, set city.population."
        )


def _lack_of_beds_harms(model: Model) -> bool:
    graph, pools = model.rules.graph, model.rules.hospital.pools
    limited = np.array([graph.beds[source] in pools for source in graph.sources])
    with_bed = graph.chances(Risks())
    without = graph.chances(Risks(without_bed=True))
    return not np.allclose(with_bed[:, limited], without[:, limited])


def _money(model: Model, is_simulated: bool) -> Iterator[str]:
    """Yield warnings about prices. Advice assumes a share of deaths where the stages have none."""
    rules, money = model.rules, model.rules.money
    if money is None:
        return
    if is_simulated and rules.graph.places.index("dead") not in rules.graph.targets:
        yield (
            "Nobody dies of this disease, so costs=money counts no life-years and restricting "
            "will seldom pay. Use a disease with deaths, or policy.objective=overflow."
        )
    elif money.life_year is None:
        yield (
            "A life-year is valued at one year of a person's output. That is an assumption, and "
            "the best policy turns on it: set costs.life_year."
        )
    elif 0 < money.life_year < CHEAP_LIFE_YEAR * money.output:
        yield (
            f"costs.life_year={money.life_year:g} is under {CHEAP_LIFE_YEAR:.0%} of "
            "costs.output_per_person. Are both in the same currency?"
        )
    for name, action in rules.settings.actions.items():
        own = rules.actions.index(name)
        restricts = set(action.interventions) & set(rules.settings.interventions.restrictions)
        is_free = rules.action_costs[own] == 0 and action.output_lost is None
        if is_free and (restricts or (rules.multipliers[own] < 1).any()):
            yield f"The action {name} costs no money. Set actions.{name}.output_lost."


def _empty_groups(model: Model) -> Iterator[str]:
    features, measures = model.rules.features, model.rules.settings.interventions
    if features is None:
        return
    for number, name in enumerate(measures.restrictions):
        if not (features.restrictions.members >> number & 1).any():
            yield f"interventions.restrictions.{name} applies to nobody in this population."
    if measures.vaccination and not len(features.vaccines.queue):
        yield "interventions.vaccination.order takes in nobody in this population."
