"""Keys that were typed, but cannot change the result of this run; and why not."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from covidray.base.errors import listing
from covidray.config.overrides import parse, unescape
from covidray.config.schema import (
    AdviseConfig,
    Common,
    ControlConfig,
    Observed,
    OnNetwork,
    ReplayConfig,
    ScenarioConfig,
)

BEDS = ("beds", "icu_beds")
BY_LAYER = r"(disease\.chances|(actions|interventions)\..*(contacts|chances|delays))"


class IdleKeys(NamedTuple):
    keys: str  # a pattern
    holds: object
    reason: str


def idle_keys(config: Common, overrides: Sequence[str], facts: Mapping[str, Any]) -> list[str]:
    """Return a warning of each typed key that has no effect. `facts` are as `Setting.about`."""
    typed, said = list(_typed_keys(overrides)), []
    for keys, holds, reason in _rules(config, facts):
        found = [key for key in typed if holds and re.fullmatch(rf"({keys})(\..*)?", key)]
        if found:
            said.append(f"{listing(found)} {'have' if found[1:] else 'has'} no effect: {reason}.")
            typed = [key for key in typed if key not in found]
    return said


def _typed_keys(overrides: Sequence[str]) -> Iterator[str]:
    """Yield the keys that were typed, inside braces too, but for those set to nothing."""

    def leaves(key: str, value: Any) -> Iterator[str]:
        if isinstance(value, dict):
            for name, inner in value.items():
                yield from leaves(f"{key}.{name}", inner)
        elif value not in (None, []):
            yield unescape(key)

    for override in filter(None, map(parse, overrides)):
        if "." in override.key_or_group or isinstance(override.value(), dict):
            yield from leaves(override.key_or_group, override.value())


def _rules(config: Common, facts: Mapping[str, Any]) -> Iterator[IdleKeys]:
    if isinstance(config, ScenarioConfig):
        yield IdleKeys(
            r"icu\.beds_per_100k", config.city.icu_beds is not None, "city.icu_beds is set"
        )
    if not isinstance(config, OnNetwork) or "layers" not in facts:
        return
    drawn = "|".join(map(re.escape, facts["unknowns"]))
    yield IdleKeys(drawn, drawn, "it is drawn from its distribution")
    yield from _of_study(config, facts)
    yield from _of_network(config, facts)
    yield from _of_disease(config, facts)
    if isinstance(config, ControlConfig):
        yield from _of_policy(config)


def _of_study(config: OnNetwork, facts: Mapping[str, Any]) -> Iterator[IdleKeys]:
    name = f"study={config.study}"
    yield IdleKeys(
        r"costs|episode\.weeks", config.study in ("replay", "network"), f"{name} has no plan"
    )
    has_regions = "regions" in facts
    follows_mobility = config.study == "replay" and not has_regions
    yield IdleKeys(r"actions", follows_mobility, f"{name} follows mobility, and not actions")
    is_simulated = isinstance(config, ControlConfig | ReplayConfig)
    yield IdleKeys(r"regions", is_simulated and not has_regions, "regions.path is not set")
    yield IdleKeys(
        r"actions\.\w+\.travel", facts.get("regions", 1) == 1, "there is no other region"
    )
    yield IdleKeys(r"replay", has_regions, "regions follow regions.actions, from city.start")
    yield IdleKeys(r"interventions", config.study == "network", f"{name} measures R0 with none")
    yield IdleKeys(
        r"uncertain\.(planner|worth)", config.study != "control", f"{name} has no planner"
    )
    yield IdleKeys(
        r"disease\.(variants|seeds|leak|imports|imports_per_day|start\.(infected|clustering))",
        isinstance(config, AdviseConfig) and config.observed.path,
        "advice reads the epidemic from the counts",
    )
    if isinstance(config, Observed):
        is_plain = config.observed.path and not config.mobility.path
        yield IdleKeys(r"replay\.school\w+", is_plain, "with no mobility, contacts do not change")
    if isinstance(config, ReplayConfig):
        plan = config.calibration
        yield IdleKeys(
            r"calibration\.(?!enabled)\w+", not plan.is_on, "calibration.enabled is false"
        )
        yield IdleKeys(
            r"calibration\.(trials|replicates|scale|hospital_scale|seeds)",
            plan.priors,
            "calibration.priors says what is sought",
        )
        yield IdleKeys(r"calibration\.(simulations|noise)", not plan.priors, "there are no priors")


def _of_network(config: OnNetwork, facts: Mapping[str, Any]) -> Iterator[IdleKeys]:
    absent = "|".join(facts["absent_layers"])
    yield IdleKeys(rf"{BY_LAYER}\.({absent})", absent, "the network has no such layer")
    named = set(config.disease.chances)
    yield IdleKeys(
        r"disease\.other_chance", named >= set(facts["layers"]), "each layer has its own"
    )
    yield IdleKeys(
        r"disease\.(chances|other_chance)",
        config.disease.r0 and len(facts["layers"]) == 1,
        "disease.r0 sets the chance of the only layer",
    )
    yield IdleKeys(
        r"disease\.hospital_risk_unknown_age", facts["all_have_ages"], "every age is known"
    )
    for kind in facts["given_for_all"]:
        yield IdleKeys(rf"disease\.start\.{kind}\w*", True, f"population.{kind} says who is")


def _of_disease(config: OnNetwork, facts: Mapping[str, Any]) -> Iterator[IdleKeys]:
    disease, measures, start = config.disease, config.interventions_in_use, config.disease.start
    stages = disease.graph.values()
    beds = {stage.bed for stage in stages} - {None}
    doses = measures.vaccination or measures.tracing and measures.tracing.vaccinate
    reinfects = disease.immunity.half_life or any(each.escape for each in disease.variants.values())
    reinfects = reinfects or any("susceptible" in stage.targets for stage in stages)
    is_vaccinated = doses or "vaccinated" in facts["covers"]
    yield IdleKeys(
        r"disease\.imports_per_day", disease.imports == "leak", "set disease.imports=count"
    )
    yield IdleKeys(r"disease\.leak", disease.imports == "count", "disease.imports is count")
    for name in ("susceptibility", "infectiousness"):
        is_cancelled = disease.r0 and not isinstance(getattr(disease, name), dict)
        yield IdleKeys(
            rf"disease\.{name}", is_cancelled, "disease.r0 sets the level. Use disease.scale"
        )
    yield IdleKeys(r"disease\.r0_of", not disease.r0, "this disease has no r0")
    yield IdleKeys(
        r"disease\.counted_among", not facts["is_sample"], "all the people are simulated"
    )
    yield IdleKeys(r"disease\.season\.peak_day", not disease.season.amplitude, "its amplitude is 0")
    yield IdleKeys(r"disease\.immunity\.severe", not reinfects, "nobody can be infected twice")
    yield IdleKeys(
        r"disease\.vaccine|interventions\.tracing\.quarantine\.spares_vaccinated",
        not is_vaccinated,
        "nobody is vaccinated. Set disease.start.vaccinated or interventions.vaccination",
    )
    yield IdleKeys(r"disease\.vaccine\.delay", not doses, "no dose is given after day 0")
    yield IdleKeys(
        r"interventions\.vaccination\.boosters",
        "vaccinated" not in facts["covers"],
        "nobody is vaccinated before day 0",
    )
    yield IdleKeys(
        r"disease\.variants\.\w+\.escape_severe",
        not is_vaccinated and not (reinfects and disease.immunity.severe),
        "nobody has such protection",
    )
    yield IdleKeys(
        r"disease\.start\.clustering",
        not (facts["covers"] or start.infected),
        "nobody is vaccinated or immune",
    )
    yield IdleKeys(
        r"disease\.hospital_scale|city\.(icu_)?beds|interventions\.testing\.in_hospital",
        not beds and not any("dead" in stage.targets for stage in stages),
        "no stage needs a bed",
    )
    yield IdleKeys(r"city\.icu_beds", "icu" not in beds, "no stage needs intensive care")
    yield IdleKeys(
        r"disease\.bed_holders|disease\.stages\.\w+\.without_bed",
        not (config.city.has_beds or any(facts.get("country", {}).get(n) for n in BEDS)),
        "beds never run out. Set city.beds",
    )
    yield IdleKeys(
        r"interventions\.testing\.with_symptoms",
        not any(stage.shows_symptoms and not stage.bed for stage in stages),
        "no stage has symptoms outside hospital",
    )
    yield IdleKeys(r"costs\.capacity", config.city.has_beds, "the city's beds are the capacity")


def _of_policy(config: ControlConfig) -> Iterator[IdleKeys]:
    policy, days = config.policy, config.episode.weeks * config.episode.period
    late = [f"disease.variants.{n}" for n, v in config.disease.variants.items() if v.day >= days]
    for name, timed in config.interventions.by_name.items():
        if timed and (timed.start or 0) >= days and name not in config.named_interventions:
            late += [f"interventions.{name}", f"interventions.restrictions.{name}"]
    yield IdleKeys("|".join(late), late, f"it comes after the episode's {days} days")
    objective = policy.get("objective")
    if not policy["_target_"].startswith("covidray."):
        return
    yield IdleKeys(r"policy\.by", not config.regions.path, "regions.path is not set")
    yield IdleKeys(r"policy\.cvar_level", objective != "cvar", "policy.objective is not cvar")
    yield IdleKeys(r"policy\.risk", objective != "risk", "policy.objective is not risk")
    yield IdleKeys(
        r"policy\.max_chance",
        objective not in ("chance", "overflow"),
        "policy.objective is neither chance nor overflow",
    )
    yield IdleKeys(
        r"policy\.(rounds|episodes|generations|candidates)",
        policy.get("values") or policy.get("table"),
        "what it learned is read from a file",
    )
    no_tests = not getattr(config.observation, "tests", 0)
    yield IdleKeys(r"observation\.(sensitivity|specificity)", no_tests, "observation.tests is 0")
