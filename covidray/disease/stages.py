"""What a user says about each stage of a disease, and whether the stages make a sound graph."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from covidray.base.errors import suggestion
from covidray.base.strict import Count, NonNegative, Positive, Strict
from covidray.disease.ages import AgeTable, band_starts, read_table, value_at

LONGEST_STAY, MAX_STAGES = 365, 40
ENDS = ("recovered", "dead", "susceptible")
REST, ROUNDING = "rest", 1e-6
Days = Annotated[int, Field(ge=0, le=LONGEST_STAY)]
Chances = dict[str, AgeTable | str]
LARGEST_FACTOR = 1000  # on the worse exits, for those without a bed


class Stay(Strict):
    """Whole days. With no `sd` it is fixed, and a `table` gives the weight of each length."""

    mean: Annotated[float, Field(gt=0, le=LONGEST_STAY)] | None = None
    sd: NonNegative = 0.0
    distribution: Literal["lognormal", "gamma", "normal", "fixed", "table"] = "lognormal"
    table: dict[Days, NonNegative] | None = None
    low: Days = 0
    high: Days = LONGEST_STAY
    rounding: Literal["keep_mean", "nearest", "down"] = "keep_mean"

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if (self.mean is None) == (self.table is None):
            raise ValueError("give either a mean, with its sd, or a table")
        if self.table is not None and not any(self.table.values()):
            raise ValueError("the table needs a weight above 0")
        if self.distribution == "fixed" and self.sd:
            raise ValueError("a fixed stay has no sd")
        if self.low > self.high:
            raise ValueError("low must not exceed high")
        kept = self.mean is not None and self.rounding == "keep_mean"
        if kept and not self.low <= (self.mean or 0) <= self.high:
            raise ValueError("the mean must lie between low and high")
        return self


class ThesisStay(Strict):
    """Days: a normal truncated to [low, high], rounded down. With sd 0 it is the mean."""

    mean: Positive
    sd: NonNegative
    low: Count
    high: Days

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.low > self.high:
            raise ValueError("low must not exceed high")
        return self

    @property
    def stay(self) -> Stay:
        return Stay.model_construct(**self.model_dump(), distribution="normal", rounding="down")


def _read_exits(given: Any) -> Chances:
    if isinstance(given, str):
        return {given: REST}
    if not isinstance(given, dict) or not given:
        raise ValueError("give a stage's name, or chances like {ward: 0.1, recovered: rest}")
    exits: Chances = {}
    for name, chance in given.items():
        try:
            exits[str(name)] = chance if chance == REST else read_table(chance, 1)
        except ValueError as error:
            raise ValueError(f"the chance of {name}: {error}") from None
    if [*exits.values()].count(REST) > 1:
        raise ValueError("only one exit can take the rest")
    return exits


def _read_without_bed(given: Any) -> float | Chances:
    if isinstance(given, int | float) and not isinstance(given, bool):
        if not 1 <= given <= LARGEST_FACTOR:
            raise ValueError(f"a factor on the worse exits must lie between 1 and {LARGEST_FACTOR}")
        return float(given)
    return _read_exits(given)


_AS_IT_IS = PlainSerializer(lambda value: value)
AnyStay = Annotated[Stay, BeforeValidator(lambda v: {"mean": v} if type(v) in (int, float) else v)]


class Stage(Strict):
    days: AnyStay | None = None
    days_to: dict[str, AnyStay] = {}  # for the exits whose stay differs
    infectiousness: Annotated[float, Field(ge=0, le=100)] = 0.0
    symptoms: bool | None = None  # by default, only in a bed
    bed: Literal["ward", "icu"] | None = None
    next: Annotated[Chances, PlainValidator(_read_exits), _AS_IT_IS]
    # For whoever finds no bed: a factor on the worse exits, or other exits.
    without_bed: Annotated[float | Chances, PlainValidator(_read_without_bed), _AS_IT_IS] = 2.0

    @property
    def shows_symptoms(self) -> bool:
        return self.bed is not None if self.symptoms is None else self.symptoms

    @property
    def exit_sets(self) -> list[Chances]:
        return [self.next, *([self.without_bed] if isinstance(self.without_bed, dict) else [])]

    @property
    def targets(self) -> list[str]:
        """The exits in the order in which they are drawn. The one that takes the rest is last."""
        names = dict.fromkeys(name for exits in self.exit_sets for name in exits)
        return sorted(names, key=lambda name: self.next.get(name) == REST)

    def stay_before(self, target: str) -> Stay:
        stay = self.days_to.get(target, self.days)
        assert stay is not None
        return stay


def chances_at(exits: Chances, age: int | str) -> dict[str, float]:
    given = {name: value_at(t, age) for name, t in exits.items() if not isinstance(t, str)}
    rest = max(1 - sum(given.values()), 0.0)
    return {name: given.get(name, rest) for name in exits}


def age_tables(stages: Mapping[str, Stage]) -> list[AgeTable]:
    sets = [exits for stage in stages.values() for exits in stage.exit_sets]
    return [table for exits in sets for table in exits.values() if not isinstance(table, str)]


def without_ends(given: Any) -> Any:
    """Return the stages without the built-in ends, which may have an empty entry."""
    if not isinstance(given, dict):
        return given
    for name in ENDS:
        if given.get(name):
            raise ValueError(
                f"stage {name!r} is built in, and takes no keys. For immunity that ends, set "
                "disease.immunity.half_life, or add a stage whose next is susceptible"
            )
    return {name: stage for name, stage in given.items() if name not in ENDS}


def check_graph(stages: Mapping[str, Stage]) -> None:
    if not 1 <= len(stages) <= MAX_STAGES:
        raise ValueError(f"give 1 to {MAX_STAGES} stages")
    first = next(iter(stages))
    if stages[first].bed:
        raise ValueError(f"stage {first!r} needs a bed, but infection starts in it")
    for name, stage in stages.items():
        _check_stage(name, stage, [*stages, *ENDS])
    reached = _reach({first}, {name: set(stage.targets) for name, stage in stages.items()})
    if unreached := [name for name in stages if name not in reached]:
        raise ValueError(f"no stage leads to stage {unreached[0]!r}; infection starts in {first!r}")
    if not _leads_back(stages):  # then every path ends
        return
    for age in band_starts(*age_tables(stages)):
        for choice in (0, -1):  # with beds, and without
            _check_way_out({name: s.exit_sets[choice] for name, s in stages.items()}, age)


def _leads_back(stages: Mapping[str, Stage]) -> bool:
    """Return whether any stage leads to itself, or to one that is listed before it."""
    names = list(stages)
    return any(set(stages[name].targets) & set(names[: n + 1]) for n, name in enumerate(names))


def _check_stage(name: str, stage: Stage, known: list[str]) -> None:
    for target in stage.targets:
        if target not in known:
            mend = suggestion(target, known)
            raise ValueError(f"stage {name!r} leads to {target!r}, which is no stage. {mend}")
        if stage.days is None and target not in stage.days_to:
            raise ValueError(f"stage {name!r} needs days, or days_to.{target}")
    for target in set(stage.days_to) - set(stage.targets):
        raise ValueError(f"stage {name!r} has days_to.{target}, but no exit to {target!r}")
    if not stage.bed and stage.without_bed != Stage.model_fields["without_bed"].default:
        raise ValueError(f"stage {name!r} has without_bed, but needs no bed")
    for exits in stage.exit_sets:
        ages = band_starts(*(table for table in exits.values() if not isinstance(table, str)))
        for age in ages:
            total = sum(chances_at(exits, age).values())
            if abs(total - 1) > ROUNDING:
                where = f" at age {age}" if len(ages) > 1 else ""
                mend = "more than 1" if total > 1 else "not 1. Give one exit the chance `rest`"
                raise ValueError(f"the exits of stage {name!r} add up to {total:g}{where}, {mend}")


def _check_way_out(exits: Mapping[str, Chances], age: int | str) -> None:
    leads_from: dict[str, set[str]] = {}
    for name, own in exits.items():
        for target, chance in chances_at(own, age).items():
            if chance > ROUNDING:
                leads_from.setdefault(target, set()).add(name)
    if trapped := [repr(name) for name in exits if name not in _reach(set(ENDS), leads_from)]:
        where = f" at age {age}" if age != 0 else ""
        raise ValueError(
            f"from stage {' and '.join(trapped)} there is no way out{where}. "
            "Add an exit to recovered or dead"
        )


def _reach(start: set[str], links: Mapping[str, set[str]]) -> set[str]:
    found, waiting = set(start), list(start)
    while waiting:
        new = links.get(waiting.pop(), set()) - found
        found |= new
        waiting += new
    return found
