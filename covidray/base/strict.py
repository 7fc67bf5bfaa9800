"""The base of every block of settings, and the number types that they share."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
RiskFactor = Annotated[float, Field(gt=-1, lt=1)]
Edition = Literal[1, 2]  # of what the keys mean: see `config.checks.editions`


def later(default: Any) -> Any:
    """Return the default of a key that format 1 did not have. See `Strict.essentials`."""
    return Field(default, json_schema_extra={"later": True})


class _ReadableErrors(ModelMetaclass):
    def __call__(cls, *arguments: Any, **settings: Any) -> Any:
        """Build a block made in Python, with our errors. Within another, pydantic's are kept."""
        try:
            return super().__call__(*arguments, **settings)
        except ValidationError as failure:
            from covidray.base.mistakes import explain

            raise explain(failure, cls, settings) from None


class Strict(BaseModel, metaclass=_ReadableErrors):
    """Immutable settings that refuse unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        # A place or a path may look like a number on the command line.
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    def essentials(self) -> dict[str, Any]:
        """Return the settings as JSON, less later keys at their defaults, as in older runs."""
        kept = self.model_dump(mode="json")
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if field.json_schema_extra and value == field.default:
                del kept[name]
            elif isinstance(value, Strict):
                kept[name] = value.essentials()
            elif isinstance(value, dict) and all(isinstance(v, Strict) for v in value.values()):
                kept[name] = {str(key): each.essentials() for key, each in value.items()}
        return kept
