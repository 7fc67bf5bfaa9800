#!/usr/bin/env python
"""The command, with pages that hold only their answer. Figures are most of a small run's time."""

import sys

from covidray.cli import main
from covidray.reports import pages, rendering


def of_several(runs):
    synthetic = any(run.manifest.get("synthetic") for run in runs)
    return pages.Report("A result", pages.answer_of(runs), synthetic, [], [], [])


def of_run(run):
    return of_several([run])


def write_run(run):
    """A worker is sent this function, and so draws no figure either."""
    return rendering.write_report(of_run(run), run.folder)


if __name__ == "__main__":
    rendering.write_run = write_run
    pages.of_run, pages.of_several = of_run, of_several
    sys.exit(main())
