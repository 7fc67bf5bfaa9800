"""One module for each study's page. `Page` says what each must have."""

import importlib
from collections.abc import Iterator
from typing import Any, Protocol

from covidray.reports.parts import Section
from covidray.runtime.stored import Stored


class Page(Protocol):
    TITLE: str
    HEADLINE: tuple[str, ...]  # the figures of the summary that its first table shows

    def answer(self, run: Stored) -> list[str]:
        """Return two or three sentences: the finding, and how sure it is."""

    def sections(self, run: Stored) -> Iterator[Section]:
        """Yield the page's sections, beginning with the figure that shows the answer."""

    def compare(self, runs: list[Stored]) -> Iterator[Section]: ...


def page_of(run: Stored) -> Page:
    name = "places" if run.is_of_places else run.config["study"]
    name += "_regions" * run.is_of_regions
    module: Any = importlib.import_module(f"{__name__}.{name}")
    return module
