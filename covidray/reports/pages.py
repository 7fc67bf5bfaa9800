"""What a report holds, for one run or for several. It is made from stored results alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import matplotlib
import pandas as pd

from covidray.base.errors import listing
from covidray.reports import key_figures, outputs, verdicts
from covidray.reports.names import name_of
from covidray.reports.parts import STYLE, Section, finish
from covidray.reports.phrases import SYNTHETIC_NOTICES, precise
from covidray.reports.sections import disease
from covidray.reports.studies import Page, page_of
from covidray.runtime.stored import Stored, flatten, synthetic_part_of

LEADING_SECTIONS, LEADING_FOR_REGIONS = 1, 3  # that come before the key figures


@dataclass(frozen=True)
class Report:
    """In the order in which it is read."""

    title: str
    answer: list[str]
    synthetic_notice: str | None
    warnings: list[str]
    sections: list[Section]
    notes: list[str]
    appendices: dict[str, pd.DataFrame] = field(default_factory=dict)
    has_brief: bool = False  # whether it prints with only the sections that are `in_brief`


def of_run(run: Stored) -> Report:
    page = page_of(run)
    with matplotlib.rc_context(STYLE):
        sections = list(page.sections(run))
        if "stages" in run.manifest["about"]:
            sections.append(disease.graph_section(run))
        leading = LEADING_FOR_REGIONS if run.is_of_regions else LEADING_SECTIONS
        sections.insert(len(sections) if run.is_of_places else leading, key_figures.of_run(run))
        _finish(sections, run.synthetic_part)
    is_named = run.label not in (run.config["study"], "synthetic")
    return Report(
        title=f"{page.TITLE}: {name_of(run)}" if is_named else page.TITLE,
        answer=_answer(run),
        synthetic_notice=SYNTHETIC_NOTICES.get(run.synthetic_part or ""),
        warnings=said_by([run], "warnings"),
        sections=sections,
        notes=said_by([run], "notes"),
        appendices=_appendices(run),
        has_brief=any(section.in_brief for section in sections),
    )


def of_several(runs: Sequence[Stored]) -> Report:
    groups = by_study(runs)
    finished = [run for group in groups for run in group]
    synthetic = synthetic_part_of(run.synthetic_part for run in finished)
    sections = []
    with matplotlib.rc_context(STYLE):
        for group in groups:
            page = page_of(group[0])
            own = list(page.sections(group[0]) if len(group) == 1 else page.compare(group))
            sections += [own[0], key_figures.side_by_side(group), *own[1:]]
        _finish(sections, synthetic)
    if failed := failures(runs):
        table = pd.DataFrame(failed, columns=["run", "what happened"])
        sections.append(Section("Runs that failed", table=table))
    return Report(
        title=f"{len(runs)} runs compared" if len(runs) != 1 else "One run",
        answer=answer_of(runs),
        synthetic_notice=SYNTHETIC_NOTICES.get(synthetic or ""),
        warnings=said_by(finished, "warnings"),
        sections=sections,
        notes=said_by(finished, "notes"),
    )


def answer_of(runs: Sequence[Stored]) -> list[str]:
    """Return the sentences with which their report opens."""
    said = []
    for group in by_study(runs):
        said += _answer(group[0]) if len(group) == 1 else verdicts.verdict(group)
    if failed := failures(runs):
        which = f"{len(failed)} of the {len(runs)} runs" if len(runs) > 1 else "The run"
        said.append(f"{which} did not finish.")
    return said


def _answer(run: Stored) -> list[str]:
    basis = run.manifest.get("about", {}).get("basis")
    return [*page_of(run).answer(run), *([basis] if basis else [])]


def by_study(runs: Sequence[Stored]) -> list[list[Stored]]:
    """Return the runs that finished, grouped by study, each with a label of its own."""
    groups: dict[Page, list[Stored]] = {}
    for run in _distinct([run for run in runs if run.finished]):
        groups.setdefault(page_of(run), []).append(run)
    return list(groups.values())


def failures(runs: Sequence[Stored]) -> list[tuple[str, str]]:
    """Return the label of each run that did not finish, and why."""
    unfinished = (run for run in runs if not run.finished)
    return [(run.label, run.manifest.get("error", "It has not finished.")) for run in unfinished]


def said_by(runs: Sequence[Stored], kind: str) -> list[str]:
    """Return the runs' "notes" or "warnings". What only some say begins with their names."""
    speakers: dict[str, list[str]] = {}
    for run in runs:
        for text in dict.fromkeys(run.manifest.get(kind, [])):
            speakers.setdefault(text, []).append(name_of(run))
    return [
        text if len(names) == len(runs) else f"{listing(names)}: {text}"
        for text, names in speakers.items()
    ]


def _finish(sections: list[Section], synthetic: str | None) -> None:
    for section in sections:
        if section.figure:
            finish(section.figure, synthetic)


def _appendices(run: Stored) -> dict[str, pd.DataFrame]:
    study = run.config["study"]
    figures = [(n, precise(v), outputs.meaning_of(study, n)) for n, v in run.summary.items()]
    settings = [(key, str(value)) for key, value in flatten(run.config)]
    return {
        "Every figure of the summary": pd.DataFrame(figures, columns=["name", "value", "meaning"]),
        "Every setting": pd.DataFrame(settings, columns=["key", "value"]),
    }


def _distinct(runs: list[Stored]) -> list[Stored]:
    """Return the runs, with what sets them apart added to any labels that they share."""
    seen: Counter[str] = Counter()
    for label, count in Counter(run.label for run in runs).items():
        twins = [run for run in runs if count > 1 and run.label == label]
        settings = [dict(flatten(run.config)) for run in twins]
        for run, own in zip(twins, settings):
            keys = [k for k in own if any(other.get(k) != own[k] for other in settings)]
            name = ", ".join([label, *(f"{k.rpartition('.')[2]}={own[k]}" for k in keys[:2])])
            seen[name] += 1
            run.manifest["label"] = f"{name} ({seen[name]})" if seen[name] > 1 else name
    return runs
