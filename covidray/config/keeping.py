"""The presets that a command read, kept with its results so that it can be resumed without them."""

from collections.abc import Iterator
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.types import RunMode

from covidray.base.files import atomic
from covidray.config.composition import Request
from covidray.config.loading import OWN_PRESETS, group_names
from covidray.config.overrides import group_of, is_for_hydra, key_of
from covidray.config.sweeps import choices_of
from covidray.runtime.jobs import is_in_temporary_folder
from covidray.runtime.stored import SETTINGS

PRESETS = Path(SETTINGS, "presets")  # within a folder of results


def keep_presets(request: Request, lines: list[tuple[str, ...]], folder: Path) -> None:
    """Copy the user's presets into the folder, and in a Ray job the checkout's too.

    `lines` are the overrides of each run that is known ahead.
    """
    is_job = is_in_temporary_folder()
    sources = [
        Path(source.path.removeprefix("file://"))
        for source in request.loader.get_sources()
        if source.provider == OWN_PRESETS or is_job and source.provider == "main"
    ]
    for name in _names_used(request, lines) if sources else ():
        paths = (source / f"{name.removesuffix('.yaml')}.yaml" for source in sources)
        if path := next(filter(Path.is_file, paths), None):
            content = path.read_bytes()
            with atomic(folder / PRESETS / Path(name).with_name(path.name)) as scratch:
                scratch.write_bytes(content)


def _names_used(request: Request, lines: list[tuple[str, ...]]) -> set[str]:
    groups, names = group_names(request.loader), set()
    of_hydra = tuple(filter(is_for_hydra, request.overrides))

    def chooses(override: str) -> bool:
        return group_of(override) in groups or key_of(override).startswith("hydra/")

    every_line = [*lines, *_each_choice(request, lines[0])]
    for line in {tuple(filter(chooses, (*of_hydra, *line))) for line in every_line}:
        try:
            used = request.loader.compute_defaults_list(
                request.command.config_name, list(line), RunMode.RUN
            )
        except HydraException:  # a run that cannot start
            continue
        names |= {default.config_path for default in used.defaults if default.config_path}
    return {name for name in names if ".." not in Path(name).parts and not name.startswith("/")}


def _each_choice(request: Request, typical: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Yield a run for each value of a swept key, any of which a sweeper may choose as it goes."""
    parser = OverridesParser.create(config_loader=request.loader)
    for parsed in parser.parse_overrides(request.swept_overrides):
        if parsed.is_discrete_sweep():
            others = [o for o in typical if key_of(o) != key_of(str(parsed.input_line))]
            yield from ((*others, choice) for choice in choices_of(parsed))
