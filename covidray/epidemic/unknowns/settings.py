"""Priors for numeric keys, and the `uncertain` block."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from covidray.base.strict import Positive, Strict

MAX_UNKNOWNS = 12


class Prior(Strict):
    """`[low,high]` is uniform, and a `mean` with its `sd` is normal, cut at 0 and any bounds."""

    distribution: Literal["uniform", "log_uniform", "normal", "lognormal"]
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    sd: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and len(given) == 2:
            given = {"low": given[0], "high": given[1]}
        if isinstance(given, Prior):
            return given
        if not isinstance(given, dict):
            raise ValueError("give [lowest,highest], or {mean:M,sd:S}")
        return {"distribution": "normal" if "mean" in given else "uniform"} | given

    @model_validator(mode="after")
    def _sound(self) -> Self:
        needed = ("low", "high") if self.is_flat else ("mean", "sd")
        if any(getattr(self, name) is None for name in needed):
            raise ValueError(f"a {self.distribution} prior needs {' and '.join(needed)}")
        if self.is_flat and (self.mean, self.sd) != (None, None):
            raise ValueError(f"a {self.distribution} prior takes no mean or sd")
        if self.high is not None and self.high <= (self.low or 0):
            raise ValueError("give [lowest,highest]")
        if self.is_logarithmic and not ((self.low if self.is_flat else self.mean) or 0) > 0:
            raise ValueError(f"a {self.distribution} prior must lie above 0")
        if self.mean is not None and not (self.low or 0) <= self.mean <= (self.high or self.mean):
            raise ValueError("the mean must lie between low, which is 0 unless given, and high")
        return self

    @property
    def is_flat(self) -> bool:
        return self.distribution in ("uniform", "log_uniform")

    @property
    def is_logarithmic(self) -> bool:
        return self.distribution in ("log_uniform", "lognormal")


def priors_by_key(given: Any) -> Any:
    """Return priors by dotted key, which the command line nests. A block of numbers is a prior."""
    if not isinstance(given, dict):
        return given
    flat: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, dict) and any(isinstance(v, dict | list) for v in value.values()):
            flat |= {f"{key}.{name}": each for name, each in priors_by_key(value).items()}
        else:
            flat[str(key)] = value
    return flat


Priors = Annotated[dict[str, Prior], BeforeValidator(priors_by_key), Field(max_length=MAX_UNKNOWNS)]


class Uncertain(Strict):
    path: str | None = None  # of a posterior
    ranges: Priors = {}
    planner: Literal["learns", "best_guess"] = "learns"
    worth: bool = False

    @property
    def is_given(self) -> bool:
        return bool(self.path or self.ranges)

    @model_validator(mode="after")
    def _has_unknowns(self) -> Self:
        if not self.is_given and (self.worth or self.planner != "learns"):
            raise ValueError("nothing is unknown. Set uncertain.path or uncertain.ranges")
        if self.worth and self.planner != "learns":
            raise ValueError("worth is that to a planner who learns. Remove uncertain.planner")
        return self
