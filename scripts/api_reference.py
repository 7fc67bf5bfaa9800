"""The manual's page of the Python API, from the signatures and docstrings of `covidray.__all__`."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

import covidray
from covidray.control.episode import Episode
from covidray.notebook.arguments import CredibleInterval
from covidray.notebook.result import Result

SECTIONS = {
    "From counts": "estimate_rt RtEstimate forecast ForecastResult advise AdviceResult calibrate "
    "CalibrationResult CredibleInterval Panel",
    "Any study": "run open_result Result UserError",
    "The network model": "load_model from_networkx State run_episode Episode make_env",
    "Policies": "Observation Decision Unrestricted Thresholds FixedSchedule Trigger Zones "
    "Lookahead Tuned Rollout",
    "Forecasters": "Forecaster PastCounts Origin",
    "Other models": "run_scenario StockFlow Flow solve_vaccination VaccinationPolicy",
}
RETURNED = {each.__name__: each for each in (CredibleInterval, Result, Episode)}  # never imported
# Of these classes only some members are public. Of the others, only the fields are.
MEMBERS = {
    "Panel": "from_frame places signals parts_of at as_known_on daily to_frame",
    "Result": "answer warnings summary config table plot runs",
    "State": "__init__ step counts stages history frame copy branch",
    "Episode": "metrics counts",
    "Forecaster": "fit predict",
    "VaccinationPolicy": "action value table load",
}
OPENING = """\
# The Python API

These names keep working in later releases; the modules under them may change.
[Work in Python](../how-to/python.md) shows them in use. `Counts` is a DataFrame or a `Panel`,
a `Day` is a date or text such as "2027-01-04", and `Keys` is a dict of [keys](keys.md) and values.
This page is written by `python -m scripts.write_reference`."""


def reference() -> str:
    parts = [OPENING]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names.split():
            parts += [f"### {name}", *_paragraphs(RETURNED.get(name) or getattr(covidray, name))]
    return "\n\n".join(filter(None, parts)) + "\n"


def _paragraphs(item: Any) -> Iterator[str]:
    name, text = item.__name__, inspect.getdoc(item) or ""
    if inspect.isfunction(item):
        yield f"`covidray.{_signature(item)}`"
    yield text
    if name in MEMBERS:
        yield "\n".join(_member(item, each) for each in MEMBERS[name].split())
    elif inspect.isclass(item) and issubclass(item, BaseModel):
        keys = ", ".join(f"`{key}`" for key in item.model_fields)
        yield keys and f"It takes these [keys of `policy`](keys.md#policy): {keys}."
    elif inspect.isclass(item):
        yield "\n".join(_fields(item))


def _signature(function: Any) -> str:
    """Return it as the source has it, where a type goes by its short name."""
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    assert isinstance(node, ast.FunctionDef) and node.returns
    node.args.args = [each for each in node.args.args if each.arg not in ("self", "cls")]
    returned = ast.unparse(node.returns).strip("'")
    return f"{node.name}({ast.unparse(node.args)}) -> {returned}"


def _member(owner: type, name: str) -> str:
    member = getattr(owner, name)
    shown = _signature(member) if inspect.isroutine(member) and callable(member) else name
    shown = shown.replace("__init__", owner.__name__).removesuffix(" -> None")
    return f"- `{shown}`: {' '.join((inspect.getdoc(member) or '').split())}"


def _fields(record: type) -> Iterator[str]:
    """Yield a line for each field, with the comment beside it or above it."""
    source = inspect.getsource(record)
    lines, (node,) = source.splitlines(), ast.parse(source).body
    assert isinstance(node, ast.ClassDef)
    for field in (each for each in node.body if isinstance(each, ast.AnnAssign)):
        above = lines[field.lineno - 2].strip()
        comment = lines[field.lineno - 1].partition("  # ")[2]
        comment = comment or (above[2:] if above.startswith("# ") else "")
        typed = f"- `{ast.unparse(field.target)}: {ast.unparse(field.annotation)}`"
        yield f"{typed}: {comment}" if comment else typed
