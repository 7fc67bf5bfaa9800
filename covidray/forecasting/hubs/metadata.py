"""The file that describes a model to a hub."""

import importlib.metadata
import textwrap
from typing import Any, NamedTuple

import jsonschema
import yaml

from covidray.base.errors import UserError, describe
from covidray.forecasting.hubs.tasks import Hub

METHODS = (
    "An ensemble of a regression pooled over places and seasons, local trend models and a "
    "logistic wave, made with covidray."
)
METHODS_LONG = (
    "Median regressions and boosted trees on weekly growth, the growth that places share, the "
    "height of the wave and the calendar are fitted to all places and seasons. Their quantiles are "
    "averaged with those of local trend models, and a logistic wave is mixed in after a smooth "
    "rise. Intervals come from past errors, by the phase of the wave. Paths are correlated across "
    "weeks and places by a Gaussian copula, and reconciled so that places add up to their total."
)
BLANKS = {"array": [], "boolean": False, "string": "", "object": {}}
LONGEST_TEXT = 10_000  # characters, where a hub sets no limit


class Metadata(NamedTuple):
    fields: dict[str, Any]
    to_check: list[str]  # those that only the user can know, and has not given


def metadata_of(hub: Hub, data_inputs: str) -> Metadata:
    """Return the fields from `forecast.metadata`, then the hub's own file, then what is known."""
    settings, schema = hub.settings, hub.config("model-metadata-schema.json")
    properties = schema.get("properties", {})
    known = {
        "team_name": settings.team,
        "team_abbr": settings.team,
        "model_name": settings.model,
        "model_abbr": settings.model,
        "model_version": importlib.metadata.version("covidray"),
        "data_inputs": data_inputs,
        "methods": METHODS,
        "methods_long": METHODS_LONG,
        "ensemble_of_models": True,
        "ensemble_of_hub_models": False,
    }
    if "model_id" in schema.get("required", []):
        known["model_id"] = settings.model_id
    fields = {name: value for name, value in known.items() if name in properties or not schema}
    for name in fields.keys() & {"methods", "methods_long", "data_inputs"}:
        longest = properties.get(name, {}).get("maxLength", LONGEST_TEXT)
        fields[name] = textwrap.shorten(str(fields[name]), longest, placeholder="")
    fields |= _already_sent(hub) | settings.metadata
    to_check = [name for name in schema.get("required", []) if name not in fields]
    fields |= {name: _blank(properties.get(name, {})) for name in to_check}
    # References are left unresolved, as following one could reach the network.
    validator = jsonschema.Draft202012Validator(_without_references(schema))
    if problem := jsonschema.exceptions.best_match(validator.iter_errors(fields)):
        name = str(next(iter(problem.absolute_path), ""))
        own_keys = {"team_abbr": "team", "model_abbr": "model"}
        key = f"forecast.{own_keys.get(name, f'metadata.{name}')}".rstrip(".")
        raise UserError(f"{key} does not suit the hub's metadata: {problem.message}.")
    return Metadata(fields, to_check)


def _already_sent(hub: Hub) -> dict[str, Any]:
    for suffix in ("yml", "yaml"):
        path = hub.folder / "model-metadata" / f"{hub.settings.model_id}.{suffix}"
        if path.is_file():
            try:
                return dict(yaml.safe_load(path.read_bytes()))
            except (yaml.YAMLError, TypeError, ValueError) as error:
                raise UserError(
                    f"forecast.hub: cannot read {path.name} ({describe(error)})."
                ) from None
    return {}


def _blank(rule: dict[str, Any]) -> Any:
    if options := rule.get("enum"):
        return "CC-BY-4.0" if "CC-BY-4.0" in options else options[0]
    return rule.get("default", BLANKS.get(str(rule.get("type")), ""))


def _without_references(schema: Any) -> Any:
    if not isinstance(schema, dict):
        return [*map(_without_references, schema)] if isinstance(schema, list) else schema
    is_remote = not str(schema.get("$ref", "#")).startswith("#")
    dropped = {"$schema", "$id", "$dynamicRef", *(["$ref"] if is_remote else [])}
    return {key: _without_references(own) for key, own in schema.items() if key not in dropped}
