"""Self-contained HTML reports and printed tables, made from stored results alone."""

import base64
import importlib
import io
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd

from covidray import console
from covidray.errors import listing
from covidray.files import atomic, write_text
from covidray.reports import disease
from covidray.reports.parts import GREY, STYLE, Section
from covidray.reports.units import in_words
from covidray.runtime.stored import REPORT, Stored, flatten, write_table

FIGURES = "figures"


def write_run(run: Stored) -> list[str]:
    """Returns the names of what it wrote."""
    appendices = {
        "All figures of the summary": _pairs(run.summary.items()),
        "Configuration": _pairs((key, str(value)) for key, value in flatten(run.config)),
    }
    with matplotlib.rc_context(STYLE):
        sections = [Section("Summary", table=_headline(run)), *_module(run).sections(run)]
        if "stages" in run.manifest["about"]:
            sections.append(disease.graph_section(run))
        sections[:0] = [Section("The answer", " ".join(_answer(run)))] * bool(_answer(run))
        title = f"covidray {run.config['study']}: {run.label}"
        return _write(run.folder, title, [run], sections, appendices)


def write_comparison(runs: Sequence[Stored], folder: Path) -> list[str]:
    finished = _distinct([run for run in runs if run.finished])
    sections = []
    if failures := [(run.label, _failure(run)) for run in runs if not run.finished]:
        table = pd.DataFrame(failures, columns=["run", "what happened"])
        sections.append(Section("Runs that failed", table=table))
    with matplotlib.rc_context(STYLE):
        for study, group in _by_study(finished).items():
            sections.append(Section(f"Side by side: study={study}", table=_side_by_side(group)))
            module = _module(group[0])
            if len(group) == 1:
                sections += module.sections(group[0])
            elif hasattr(module, "compare"):
                sections += module.compare(group)
        names = _write(folder, f"covidray: {len(runs)} runs compared", finished, sections, {})
    rows = [{"label": run.label, **run.manifest["swept"], **run.summary} for run in finished]
    write_table(folder / "comparison.csv", pd.DataFrame(rows))
    return [*names, "comparison.csv"]


def print_run(run: Stored) -> None:
    console.say()
    for sentence in [*_answer(run), ""] * bool(_answer(run)):
        console.say(sentence)
    console.table(["synthetic data" * run.manifest["synthetic"], "value"], _headline(run).values)


def print_comparison(runs: Sequence[Stored]) -> None:
    for group in _by_study(_distinct([run for run in runs if run.finished])).values():
        table = _side_by_side(group)
        console.say()
        console.table(table.columns, table.values)
    for run in runs:
        if not run.finished:
            console.say(f"Failed: {run.label}: {_failure(run)}", error=True)


def _module(run: Stored) -> Any:
    return importlib.import_module(f"covidray.reports.{run.config['study']}")


def _answer(run: Stored) -> list[str]:
    module = _module(run)
    return module.answer(run) if hasattr(module, "answer") else []


def _failure(run: Stored) -> str:
    return run.manifest.get("error", "It has not finished.")


def _distinct(runs: list[Stored]) -> list[Stored]:
    """Runs from different commands may share a label; add what sets them apart."""
    seen: Counter[str] = Counter()
    for label, count in Counter(run.label for run in runs).items():
        twins = [run for run in runs if count > 1 and run.label == label]
        settings = [dict(flatten(run.config)) for run in twins]
        for run, own in zip(twins, settings):
            keys = [k for k in own if any(other.get(k) != own[k] for other in settings)]
            name = ", ".join([label, *(f"{k.rpartition('.')[2]}={own[k]}" for k in keys[:2])])
            seen[name] += 1
            run.manifest["label"] = name + f" ({seen[name]})" * (seen[name] > 1)
    return runs


def _by_study(runs: Iterable[Stored]) -> dict[str, list[Stored]]:
    groups: dict[str, list[Stored]] = {}
    for run in runs:
        groups.setdefault(run.config["study"], []).append(run)
    return groups


def _figures(run: Stored) -> dict[str, Any]:
    """A mean is shown with its standard deviation."""
    shown: dict[str, Any] = {}
    about = run.manifest.get("about", {})
    first = about.get("figures") or _module(run).HEADLINE
    for name in (*first, *about.get("headline", []), "compute_seconds"):
        if f"{name}_std" in run.summary:
            mean, spread = run.summary[f"{name}_mean"], run.summary[f"{name}_std"]
            number = in_words if mean >= 1e7 else console.number
            shown[name] = f"{number(mean)} ± {number(float(f'{spread:.2g}'))}"
            if name == "over_capacity":
                shown[name] = f"{mean:.0%}"
        elif name in run.summary:
            shown[name] = run.summary[name]
    return shown


def _headline(run: Stored) -> pd.DataFrame:
    return _pairs(_figures(run).items())


def _pairs(items: Iterable[tuple[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(list(items), columns=["name", "value"], dtype=object)


def _side_by_side(runs: list[Stored]) -> pd.DataFrame:
    synthetic = [run.manifest["synthetic"] for run in runs]
    heading = "run (synthetic data)" if all(synthetic) else "run"
    return pd.DataFrame(
        {heading: run.label + " (synthetic)" * (made_up and not all(synthetic)), **_figures(run)}
        for run, made_up in zip(runs, synthetic)
    )


def _write(
    folder: Path,
    title: str,
    runs: Sequence[Stored],
    sections: list[Section],
    appendices: dict[str, pd.DataFrame],
) -> list[str]:
    synthetic = any(run.manifest["synthetic"] for run in runs)
    names, pictures = [REPORT], []
    for section in sections:
        pictures.append(_picture(section, folder, synthetic) if section.figure else None)
        if section.figure:
            names.append(FIGURES)
        elif section.name and section.table is not None and not appendices:
            write_table(folder / f"{section.name}.csv", section.table)
            names.append(f"{section.name}.csv")
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True
    )
    pages.filters["number"] = console.number
    said = {kind: _said(runs, kind) for kind in ("notes", "warnings")}
    page = pages.get_template("page.html").render(
        title=title,
        synthetic=synthetic,
        sections=zip(sections, pictures),
        appendices=appendices,
        **said,
    )
    write_text(folder / REPORT, page)
    return list(dict.fromkeys(names))


def _said(runs: Sequence[Stored], kind: str) -> list[str]:
    """What only some of the runs say begins with their names."""
    speakers: dict[str, list[str]] = {}
    for run in runs:
        for text in dict.fromkeys(run.manifest.get(kind, [])):
            speakers.setdefault(text, []).append(run.label)
    return [
        text if len(labels) == len(runs) else f"{listing(labels)}: {text}"
        for text, labels in speakers.items()
    ]


def _picture(section: Section, folder: Path, synthetic: bool) -> str:
    figure: Any = section.figure
    if synthetic:
        figure.suptitle("synthetic data", x=0.995, ha="right", color=GREY, fontsize=8)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a glyph that the font lacks is no reason for noise
        figure.savefig(buffer, format="png", dpi=110)
    with atomic(folder / FIGURES / f"{section.name}.png") as scratch:
        scratch.write_bytes(buffer.getvalue())
    return base64.b64encode(buffer.getvalue()).decode()
