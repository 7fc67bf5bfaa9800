"""One run: a config that Hydra composed, resolved and checked against the schema."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from covidray.base.errors import UserError
from covidray.base.mistakes import UnknownKey
from covidray.config.checks.calendar import dates_in, with_day_numbers
from covidray.config.checks.defaults import fill_in
from covidray.config.checks.editions import as_first_meant, edition_of, keep_default_values
from covidray.config.checks.percentages import as_shares
from covidray.config.checks.retired import take_out_retired
from covidray.config.checks.validation import validate
from covidray.config.checks.whole_tables import replace_tables
from covidray.config.loading import GROUPS
from covidray.config.overrides import key_of, value_of, with_plain_keys
from covidray.config.preset_files import PresetFiles
from covidray.config.schema import STUDIES, Common, ScenarioConfig, blocks_of

SPEAKS_FOR_ITSELF = re.compile(r"(?![-\d[{]|(true|false|null)$).")


@dataclass(frozen=True)
class Run:
    """`config` is the mistake, for a run of a sweep that cannot start."""

    config: Common | UserError
    overrides: tuple[str, ...]
    swept: dict[str, str]
    folder: Path
    own_groups: tuple[str, ...] = ()
    composes: bool = True  # a launcher cannot be given a run that does not
    dates: tuple[tuple[Any, str], ...] = ()  # as from `dates_in`
    retired: dict[str, Any] = field(default_factory=dict)  # as from `take_out_retired`

    @property
    def choices(self) -> dict[str, str]:
        """The presets' names, which the settings alone do not keep."""
        named = ("policy", "experiment", "city", "costs", *self.own_groups)
        return {key_of(o): value_of(o) for o in self.overrides if key_of(o) in named}

    @property
    def swept_label(self) -> str:
        keys = [key for key in self.swept if key != "replicates" or len(self.swept) == 1]
        last_names = [key.rpartition(".")[2] for key in keys]
        parts = []
        for key, name in zip(keys, last_names):
            value = re.sub(r"^\[([A-Za-z]\w*)\]$", r"\1", self.swept[key])  # a list of one name
            if SPEAKS_FOR_ITSELF.match(value) and key != "policy.by":
                parts.append(value)
            elif last_names.count(name) > 1 or name == "enabled":
                parts.append(f"{key}={value}")
            else:
                parts.append(f"{name}={value}")
        return ", ".join(parts)


def read_run(
    config: DictConfig,
    hydra: DictConfig,
    presets: PresetFiles,
    folder: Path,
    swept_keys: Collection[str] = (),
) -> Run:
    """Return the checked run. `hydra` is the job's own node, to which `${hydra:...}` refers."""
    overrides = task_overrides(hydra)
    chosen = {re.split("[/@]", group)[0] for group in hydra.runtime.choices}
    own_groups = tuple(sorted(chosen - GROUPS - {"hydra"}))
    checked: Common | UserError
    dates: tuple[tuple[Any, str], ...] = ()
    retired: dict[str, Any] = {}
    try:
        settings = _resolve_settings(config)
        retired = take_out_retired(settings)
        dates = tuple(dates_in(settings))
        checked = _check(settings, config, hydra, presets, own_groups)
    except UserError as error:
        checked = error
    swept = swept_values(overrides, swept_keys)
    return Run(checked, overrides, swept, folder, own_groups, dates=dates, retired=retired)


def task_overrides(hydra: DictConfig) -> tuple[str, ...]:
    unresolved: Any = OmegaConf.to_container(hydra.overrides.task)
    return tuple(unresolved)


def swept_values(overrides: Sequence[str], keys: Collection[str]) -> dict[str, str]:
    """Return the swept keys' values as in YAML. Hydra spells a boolean as Python does."""
    values = {key_of(o): value_of(o) for o in overrides if key_of(o) in keys}
    return {key: v.lower() if v in ("True", "False") else v for key, v in values.items()}


def _is_stored(hydra: DictConfig) -> bool:
    """Return whether it repeats a stored run, whose keys were accepted then and so must be now."""
    sources = hydra.runtime.config_sources
    return any(Path(source.path).name == ".hydra" for source in sources)


def _check(
    settings: dict[str, Any],
    config: DictConfig,
    hydra: DictConfig,
    presets: PresetFiles,
    own_groups: Collection[str],
) -> Common:
    overrides, is_stored = task_overrides(hydra), _is_stored(hydra)
    typed = [key_of(override) for override in overrides]
    edition = edition_of(settings)
    if edition != 1:
        replace_tables(settings, presets.of_run(overrides, own_groups), overrides)
    _read_cover_by_district(settings)
    settings = as_shares(settings, lambda key: not is_stored or _is_among(key, typed))
    settings = with_day_numbers(settings)
    schema = STUDIES.get(str(settings.get("study")))
    if schema:
        for group in set(own_groups) - set(schema.model_fields):
            _take_out_variables(group, settings, config)
        fill_in(settings, blocks_of(schema), typed)
        if edition == 1:
            as_first_meant(settings, typed)
        elif not is_stored:
            keep_default_values(settings)
    try:
        checked = validate(settings)
    except UnknownKey as error:
        if error.key in GROUPS and error.key in typed:
            mend = f"This study takes no {error.key}=. Remove it, or change study=."
            raise UnknownKey(error.key, mend) from None
        raise
    if isinstance(checked, ScenarioConfig):
        from covidray.config.checks.scenarios import refuse_unused  # it imports numba

        refuse_unused(checked, typed, also_from_files=not is_stored)
    return checked


def _read_cover_by_district(settings: dict[str, Any]) -> None:
    """Replace a file of coverage with its shares, so that the stored config holds them."""
    disease = settings.get("disease")
    start = disease.get("start") if isinstance(disease, dict) else None
    for key, path in start.items() if isinstance(start, dict) else ():
        if key in ("vaccinated_by_district", "immune_by_district") and isinstance(path, str):
            from covidray.city.people.cover import read_district_cover  # it imports pandas

            settings["disease"]["start"][key] = read_district_cover(path, key.partition("_")[0])


def _is_among(key: str, blocks: Collection[str]) -> bool:
    return any(f"{key}.".startswith(f"{block}.") for block in blocks)


def _take_out_variables(group: str, settings: dict[str, Any], config: DictConfig) -> None:
    """Remove a user's own group, whose keys mean something only where others refer to them."""
    if settings.pop(group, None) and f"${{{group}" not in OmegaConf.to_yaml(config):
        raise UserError(
            f"{group}: nothing uses this group's keys. Refer to them as ${{{group}.KEY}}, or begin "
            "the preset with the line '# @package _global_' so that it sets covidray's own."
        )


def _resolve_settings(config: DictConfig) -> dict[str, Any]:
    try:
        rest = OmegaConf.masked_copy(config, [str(k) for k in config if k not in ("hydra", "runs")])
        return with_plain_keys(OmegaConf.to_container(rest, resolve=True, throw_on_missing=True))
    except OmegaConfBaseException as error:
        raise UserError(f"{error.full_key}: {omegaconf_reason(error)}.") from None


def hydra_folder(config: DictConfig, key: str) -> Path:
    try:
        return Path(str(OmegaConf.select(config.hydra, key))).expanduser()
    except OmegaConfBaseException as error:
        raise UserError(f"hydra.{key}: {omegaconf_reason(error)}.") from None


def omegaconf_reason(error: OmegaConfBaseException) -> str:
    return " ".join(str(error).partition("    full_key:")[0].split())
