"""A stored run or sweep that can draw and explain itself."""

import base64
import html
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covidray.base.errors import UserError, suggestion
from covidray.reports.phrases import SYNTHETIC_NOTICES
from covidray.runtime.stored import Stored

if TYPE_CHECKING:
    from covidray.reports.parts import Section


class Result(Stored):
    """A stored run or sweep, with its answer, summary, tables and figures."""

    @property
    def answer(self) -> str:
        """The sentences with which its report opens."""
        from covidray.reports import pages

        return " ".join(pages.answer_of(self.runs()))

    @property
    def warnings(self) -> list[str]:
        """The warnings of all its runs."""
        said = (text for run in self.runs() for text in run.manifest.get("warnings", []))
        return list(dict.fromkeys(said))

    def plot(self, name: str | None = None) -> Any:
        """Return a matplotlib figure: the report's first, or that of this name under `figures/`."""
        figures = {section.name: section.figure for section in self._sections() if section.figure}
        if not figures:
            raise UserError(f"{self.label} has no figure.")
        if name is not None and name not in figures:
            raise UserError(f"There is no figure {name!r}. {suggestion(name, figures)}")
        return figures[name] if name else next(iter(figures.values()))

    def __repr__(self) -> str:
        return f"<covidray result in {self.folder}: {self.label}>"

    def _repr_html_(self) -> str:
        sentences = [self.answer, *(f"Warning: {text}" for text in self.warnings)]
        if self.synthetic_part:
            sentences.append(SYNTHETIC_NOTICES[self.synthetic_part])
        # A notebook would take the text between two dollar signs for mathematics.
        parts = [f'<p class="tex2jax_ignore">{html.escape(text)}</p>' for text in sentences]
        figure: Any = next((each.figure for each in self._sections() if each.figure), None)
        if figure:
            picture = base64.b64encode(figure.png()).decode()
            parts.append(f'<img style="max-width:100%" src="data:image/png;base64,{picture}">')
        return "\n".join(parts)

    def _sections(self) -> list["Section"]:
        from covidray.reports import pages

        is_whole_run = self.finished and not self.is_sweep
        return (pages.of_run(self) if is_whole_run else pages.of_several(self.runs())).sections


def open_result(folder: str | Path) -> Result:
    """Return the run or sweep that is stored in `folder`."""
    return Result(folder)
