"""What a user's preset may leave out, and the keys that choose their own group."""

from collections.abc import Collection
from typing import Any, NamedTuple

import yaml

from covidray.base.files import CONF
from covidray.base.mistakes import UnknownKey
from covidray.calibration.settings import Calendar
from covidray.config.overrides import key_of, value_of
from covidray.disease.settings import THESIS_KEYS
from covidray.epidemic.money.settings import Money

Settings = dict[str, Any]
DEFAULT_SEEDS = 30
BY_DISEASE = "_by_disease_"  # marks actions=usual


class Selector(NamedTuple):
    """A key that only one option of its group uses."""

    group: str
    name: str
    option: str
    usual_option: str
    unset: str | None

    @property
    def key(self) -> str:
        return f"{self.group}.{self.name}"


SELECTORS = (
    Selector("engine", "address", "cluster", usual_option="auto", unset="auto"),
    Selector("tracking", "uri", "server", usual_option="local", unset=None),
)


def fill_in(settings: Settings, blocks: Collection[str], typed: Collection[str]) -> None:
    """Fill in the defaults of the study's `blocks`. `typed` are the command line's keys."""
    given = {name: settings.setdefault(name, {}) for name in blocks}
    given = {name: block for name, block in given.items() if isinstance(block, dict)}
    for selector in SELECTORS:
        _select(selector, given.get(selector.group, {}), typed)
    engine = given.get("engine", {})
    if (
        engine.get("workers")
        and engine.get("kind", "auto") == "auto"
        and not _is_kind_given("engine", engine, typed)
    ):
        engine["kind"] = "local"
    if given.get("disease") == {} and settings.get("study") == "forecast":
        settings["disease"] = None  # it is then the one that the file names, if any
    elif "disease" in given:
        settings["disease"] = whole_disease(given["disease"])
    if "actions" in given:
        settings["actions"] = _actions(given["actions"], settings)
    if "costs" in given and set(given["costs"]) & set(Money.model_fields) - {"kind"}:
        given["costs"].setdefault("kind", "thesis" if "costs" in typed else "money")
    if "replay" in given:
        _schools(given["replay"], given.get("city", {}))
    if "population" in given:
        given["population"].setdefault("kind", "synthetic")
    if "observation" in given:
        sight = given["observation"]
        sight.setdefault("kind", "surveillance" if sight else "full")
    if "policy" in given:
        given["policy"].setdefault("_target_", preset("policy/lookahead")["_target_"])


def displaced_keys(overrides: Collection[str]) -> set[str]:
    """Return the keys of an earlier command that these overrides displace, besides their own."""
    values = {key_of(override): value_of(override) for override in overrides}
    keys = set()
    for selector in SELECTORS:
        if selector.key in values:
            keys.add(selector.group)
        elif values.get(selector.group, selector.option) != selector.option:
            keys.add(selector.key)
    return keys


def _schools(calendar: Settings, city: Settings) -> None:
    """Drop the default date of closing, São Paulo's in 2020, unless the start is just before it."""
    start = city.get("start") or calendar.get("start")
    if start and not "2020" < str(start) < str(Calendar().schools_close):
        calendar.setdefault("schools_close", None)


def _is_kind_given(group: str, block: Settings, typed: Collection[str]) -> bool:
    """Return whether the user said which kind they want."""
    return "kind" in block and (group in typed or f"{group}.kind" in typed)


def _select(selector: Selector, block: Settings, typed: Collection[str]) -> None:
    kind = block.get("kind", selector.usual_option)
    value = block.get(selector.name)
    if kind == selector.option or value is None:
        return
    if _is_kind_given(selector.group, block, typed):
        if selector.key in typed:
            raise UnknownKey(
                selector.key,
                f"{selector.key} would be ignored with {selector.group}={kind}. "
                f"Remove it, or use {selector.group}={selector.option}.",
            )
    elif selector.key in typed or (kind == selector.usual_option and value != selector.unset):
        block["kind"] = selector.option


def whole_disease(given: Settings) -> Settings:
    usual = preset("disease/covid19")
    if given.get("stages"):
        # The thesis's stages have no part in it, even when its preset is what the keys lie over.
        thesis = {key: usual.pop(key) for key in THESIS_KEYS}
        given = {k: v for k, v in given.items() if k not in thesis or v != thesis[k]}
        usual["seeds"] = {"districts": [], "people": DEFAULT_SEEDS}
    filled = _over(usual, given)
    if "other_chance" in given and "chances" in given:  # together they speak for every layer
        filled["chances"] = given["chances"]
    return filled


def _actions(given: Settings, settings: Settings) -> Settings:
    """Return the actions. A ladder that is all priced is whole; any other amends the thesis's."""
    ladder = preset("actions/thesis")
    if given.pop(BY_DISEASE, False) and _suits_seasonal_actions(given, settings, ladder):
        amended = {name: own for name, own in given.items() if own != ladder.get(name)}
        return _over(preset("actions/seasonal"), amended)
    unpriced = [
        name for name, own in given.items() if isinstance(own, dict) and not _has_price(own)
    ]
    return _over(ladder, given) if not given or set(unpriced) & set(ladder) else given


def _suits_seasonal_actions(given: Settings, settings: Settings, thesis: Settings) -> bool:
    """Return whether the disease is endemic, and no key speaks of the thesis's restrictions."""

    def value(block: str, key: str) -> Any:
        own = settings.get(block)
        return own.get(key) if isinstance(own, dict) else None

    seasonal = preset("actions/seasonal")
    weekly = value("advise", "actions")
    named = [value("advise", "current"), *(weekly if isinstance(weekly, list) else ())]
    named += [name for name in {*given, *thesis} if given.get(name) != thesis.get(name)]
    has_own_history = value("measures", "path") or value("mobility", "path")
    is_seasonal = all(name in (None, 0, *seasonal) for name in named)
    return value("disease", "endemic") is True and is_seasonal and not has_own_history


def _has_price(action: Settings) -> bool:
    in_money = "output_lost" in action and {"contacts", "other_contacts"} & set(action)
    return bool(in_money or {"cost", "cost_like_hospitalized"} & set(action))


def _over(base: Settings, given: Settings) -> Settings:
    merged = dict(base)
    for key, value in given.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _over(base[key], value) if nested else value
    return merged


def preset(name: str) -> Settings:
    return yaml.safe_load((CONF / f"{name}.yaml").read_text(encoding="utf-8"))
