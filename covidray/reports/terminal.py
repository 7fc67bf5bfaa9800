"""What the command prints of a result: the answer, what undermines it, and the key figures."""

from collections.abc import Collection, Sequence

from covidray.base import console
from covidray.reports import key_figures, pages
from covidray.reports.studies import advise, places
from covidray.runtime.stored import Stored


def print_result(runs: Sequence[Stored], warned: Collection[str] = ()) -> None:
    """Print the answer, figures and notes, less the `warned` that came before the work."""
    groups = pages.by_study(runs)
    finished = [run for group in groups for run in group]
    _paragraph(pages.answer_of(runs))
    for warning in pages.said_by(finished, "warnings"):
        if not warning.endswith(tuple(warned)):
            console.warn(warning)
    if len(runs) == len(finished) == 1:
        _print_figures(finished[0])
    else:
        for group in groups:
            table = key_figures.side_by_side(group).table
            assert table is not None
            console.say()
            console.table(table.columns, table.values)
    if notes := pages.said_by(finished, "notes"):
        _paragraph(["Inputs and assumptions:", *(f"  {note}" for note in notes)])
    for label, reason in pages.failures(runs):
        console.say(f"Failed: {label}: {reason}", error=True)


def _print_figures(run: Stored) -> None:
    if run.is_of_places:
        for table in places.for_terminal(run):
            console.say()
            console.table(table.columns, table.values, is_text=True)
    elif run.config["study"] == "advise":
        _paragraph(advise.background(run))
    table = key_figures.of_run(run).table
    assert table is not None
    console.say()
    heading = f"synthetic {run.synthetic_part}" if run.synthetic_part else ""
    console.table([heading, "value"], table.values)


def _paragraph(lines: Sequence[str]) -> None:
    for line in ("", *lines) if lines else ():
        console.say(line)
