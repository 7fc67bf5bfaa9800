"""The `covidray` command. Heavy imports wait until the command line is known to be sound."""

import argparse
import atexit
import gc
import os
import shlex
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from covidray.base import console
from covidray.base.errors import UserError, describe, suggestion
from covidray.runtime import privacy
from covidray.tables.questions import OpenQuestions, Question, with_keys

USAGE = """\
covidray: decide how to contain an epidemic.

Usage:
  covidray [KEY=VALUE...]               run one scenario
  covidray -m KEY=A,B [KEY=VALUE...]    sweep over every combination
  covidray [KEY=VALUE...] --cfg job     show every key with its value, and run nothing
  covidray study=NAME --help            list that study's keys, and what they mean
  covidray --config-dir DIR ...         also use your own presets (--config-name: your own root)
  covidray --hydra-help                 Hydra's own flags, launchers and tab completion

Subcommands (each takes --help):
  covidray example [NAME]               copy a small working project, or list them
  covidray ui                           open MLflow on the latest comparison
  covidray inspect KEY=VALUE...         show how a study would read its files, and run nothing
  covidray fetch                        download São Paulo's survey and geography
  covidray report FOLDER...             compare stored runs (or --experiment NAME)
  covidray resume FOLDER                finish a run or sweep that was interrupted
  covidray upload FOLDER...             send stored results to MLflow
  covidray stage FILE --uri SERVER      put an input where a cluster can read it
  covidray compile                      compile the simulators ahead of their first use

Examples:
  covidray -m policy=reference2,lookahead replicates=40
  covidray population=edges population.path=contacts.csv policy=rollout
  covidray study=forecast series.path=deaths.csv series.place=Chile
  covidray study=vaccination vaccination.size=500 vaccination.risk=0.5
  covidray experiment=icu_demand"""
HELP_TITLES = {
    "study": "Studies",
    "experiment": "Presets",
    "disease": "Diseases",
    "policy": "Policies",
}
INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
ENDED_BY_SIGNAL = 128  # a shell's exit status is this plus the signal's number
OBJECTS_BETWEEN_COLLECTIONS = 50_000


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def main(arguments: Sequence[str] | None = None) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    privacy.restore_home()
    # Loading libraries makes many objects and no garbage, and nor is any worth collecting at exit.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    typed = list(sys.argv[1:] if arguments is None else arguments)
    try:
        return _dispatch(typed)
    except KeyboardInterrupt:
        console.say("Interrupted.", error=True)
        return ENDED_BY_SIGNAL + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ENDED_BY_SIGNAL + signal.SIGPIPE
    except (UserError, OSError, MemoryError) as error:
        if os.environ.get("HYDRA_FULL_ERROR"):
            raise
        console.say(f"Error: {_with_command(error, typed)}", error=True)
        return 2


def _with_command(error: BaseException, typed: list[str]) -> str:
    """Return the message. Questions about a file end with the command that answers them."""
    asked = OpenQuestions([error]) if isinstance(error, Question) else error
    if not isinstance(asked, OpenQuestions):
        return describe(error)
    return asked.ending_with(shlex.join(["covidray", *with_keys(typed, asked.suggested)]))


def _dispatch(arguments: list[str]) -> int:
    from covidray.cli.subcommands import SUBCOMMANDS

    if arguments and arguments[0] in SUBCOMMANDS:
        parser = Parser(prog=f"covidray {arguments[0]}")
        return SUBCOMMANDS[arguments[0]](parser, arguments[1:])
    options = _parser().parse_intermixed_args(arguments)
    if options.version:
        from importlib.metadata import version

        console.say(f"covidray {version('covidray')}")
        return 0
    if options.help:
        studies = [
            each.removeprefix("study=") for each in options.overrides if each.startswith("study=")
        ]
        console.say(_keys(studies[-1]) if studies else _help())
        return 0
    from covidray.config.composition import Command, compose
    from covidray.launch import application, showing

    typed = [] if options.shell_completion else options.overrides
    request = compose(Command(typed, options.multirun, options.config_dir, options.config_name))
    if options.cfg == "job":
        showing.show_settings(request, options.package)
    elif options.shell_completion:
        showing.complete(request, options.overrides)
    elif flags := _flags_for_hydra(options):
        showing.ask_hydra(request, [*request.overrides, *flags])
    else:
        return application.carry_out(request)
    return 0


def _parser() -> Parser:
    """Return a parser of Hydra's flags, less --experimental-rerun, which would unpickle a file."""
    parser = Parser(prog="covidray", add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="store_true")
    parser.add_argument("-r", "--run", action="store_true")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-cd", "--config-dir", "-cp", "--config-path")
    parser.add_argument("-cn", "--config-name", default="config")
    parser.add_argument("-p", "--package")
    parser.add_argument("--resolve", action="store_true")
    showing = parser.add_mutually_exclusive_group()
    showing.add_argument("-c", "--cfg", choices=["job", "hydra", "all"])
    showing.add_argument("-i", "--info", nargs="?", const="all", choices=INFO)
    showing.add_argument("-sc", "--shell-completion", action="store_true")
    showing.add_argument("--hydra-help", action="store_true")
    return parser


def _flags_for_hydra(options: argparse.Namespace) -> list[str]:
    if options.cfg:
        package = [f"--package={options.package}"] if options.package else []
        return [f"--cfg={options.cfg}", *package, *(["--resolve"] if options.resolve else [])]
    if options.info:
        return [f"--info={options.info}"]
    return ["--hydra-help"] if options.hydra_help else []


def _help() -> str:
    from covidray.config.loading import presets

    lines = [USAGE]
    for group, title in HELP_TITLES.items():
        lines.append(f"\n{title}:")
        lines += [f"  {f'{group}={name}':30}{text}" for name, text in presets(group).items()]
    lines.append("\nOther choices:")
    for group in ("population", "actions", "observation", "engine", "tracking"):
        lines.append(f"  {group}={' | '.join(presets(group))}")
    return "\n".join(lines)


def _keys(study: str) -> str:
    from covidray.config.keys import keys_of
    from covidray.config.loading import presets

    purposes = presets("study")
    if study not in purposes:
        raise UserError(f"study: there is no {study!r}. {suggestion(study, purposes)}")
    lines, block = [f"study={study}: {purposes[study]}", ""], ""
    for key in keys_of(study):
        if key.block != block:
            lines.append("")
        default = f" [{key.default}]" if key.default else ""
        block = key.block
        lines.append(f"  {key.name:37} {key.meaning}{default}".replace("`", ""))
    return "\n".join(lines)
