"""Hydra's config loader on covidray's search path, with its errors put in the user's terms."""

import contextlib
import functools
import re
import warnings
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import hydra
import yaml
from hydra._internal.hydra import Hydra
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from covidray.base.errors import UserError, suggestion
from covidray.base.files import CONF
from covidray.config.overrides import group_of, is_for_hydra
from covidray.config.schema import STUDIES, blocks_of

HYDRA_VERSION, JOB_NAME = "1.3", "covidray"
OWN_PRESETS = "command-line"  # Hydra's name for the source that --config-dir gives
BLOCKS_GROUP = "hydra/blocks"
GROUPS = {folder.name for folder in CONF.iterdir() if folder.is_dir()}
_own_folder: ContextVar[Path | None] = ContextVar("own_folder", default=None)


class ComposedConfig(NamedTuple):
    config: DictConfig
    overrides: list[str]  # with the + or ++ that Hydra needed


class OwnPresetsFirst(SearchPathPlugin):
    """Hydra would search `--config-dir` last. Here a user's file replaces one of the same name."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if folder := _own_folder.get():
            search_path.prepend(OWN_PRESETS, f"file://{folder}", SearchPathQuery("main"))


@contextlib.contextmanager
def searching(config_dir: str | None) -> Iterator[None]:
    """Let Hydra start here, even inside a user's own Hydra application, which is then put back."""
    if config_dir and not Path(config_dir).is_dir():
        raise UserError(f"--config-dir: {config_dir} is not a folder.")
    Plugins.instance().register(OwnPresetsFirst)
    _store_open_blocks()
    outer = GlobalHydra.instance().hydra
    outer_config = HydraConfig.instance().cfg
    GlobalHydra.instance().clear()
    token = _own_folder.set(Path(config_dir).absolute() if config_dir else None)
    try:
        yield
    finally:
        _own_folder.reset(token)
        GlobalHydra.instance().hydra, HydraConfig.instance().cfg = outer, outer_config


@contextlib.contextmanager
def started_hydra(config_dir: str | None) -> Iterator[Hydra]:
    with searching(config_dir), hydra.initialize_config_dir(str(CONF), JOB_NAME, HYDRA_VERSION):
        started = GlobalHydra.instance().hydra
        assert started
        yield started


def config_loader(config_dir: str | None) -> ConfigLoader:
    with started_hydra(config_dir) as started:
        return started.config_loader


def load(
    loader: ConfigLoader, name: str, overrides: Sequence[str], mode: RunMode
) -> ComposedConfig:
    """Return the composed config. No key needs a +, since the schema knows them all."""
    groups = group_names(loader) if overrides else set()

    def is_group(override: str) -> bool:
        return group_of(override) in groups

    line = [
        o.lstrip("+") if is_group(o) else _as_forced_override(o) if o[0] == "+" else o
        for o in overrides
    ]
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return ComposedConfig(loader.load_configuration(name, line, mode), line)
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            refused = re.search(r"Could not override '([^']+)'", str(error))
            mended = [
                (f"+{o}" if is_group(o) else _as_forced_override(o))
                if refused and o.startswith(f"{refused[1]}=")
                else o
                for o in line
            ]
            if mended == line:
                raise _explain(error) from None
            line = mended


@functools.lru_cache(maxsize=8)
def group_names(loader: ConfigLoader) -> set[str]:
    """Return covidray's groups and the user's own. `list_groups` would copy Hydra's whole store."""
    sources = [source for source in loader.get_sources() if source.is_group("")]
    return {name for source in sources for name in source.list("", ObjectType.GROUP)} - {"hydra"}


def presets(group: str) -> dict[str, str]:
    """Return each option's name, and the comment that opens its file."""
    found = {}
    for path in sorted((CONF / group).glob("*.yaml")):
        comments = re.findall(r"^# (?!@package)(.*)", path.read_text(encoding="utf-8"), re.M)
        found[path.stem] = comments[0] if comments else ""
    return found


def _as_forced_override(override: str) -> str:
    return override if is_for_hydra(override) else f"++{override.lstrip('+')}"


def _store_open_blocks() -> None:
    """Open each study's blocks to any key, so that a sweeper may set one that no YAML names."""
    if ConfigStore.instance().get_type(BLOCKS_GROUP) == ObjectType.GROUP:
        return  # storing them again takes a tenth of a small run's time
    for study, schema in STUDIES.items():
        blocks = OmegaConf.create({name: {} for name in blocks_of(schema)})
        for block in blocks.values():
            OmegaConf.set_struct(block, False)
        ConfigStore.instance().store(study, blocks, BLOCKS_GROUP, "_global_", "covidray")


def _explain(error: Exception) -> UserError:
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        more = f" A forecast needs only disease.name={name}." if group == "disease" else ""
        return UserError(f"{group}: there is no {name!r}. {suggestion(name, error.options)}{more}")
    text = f"{error} {error.__cause__ or ''}".partition("Config search path:")[0]
    return UserError(f"The configuration cannot be composed: {' '.join(text.split())}")
