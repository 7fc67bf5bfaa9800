"""A number that may depend on age: `0.2`, or `{0: 0.01, 60: 0.2}`, each from that age up."""

import math
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from covidray.base.ages import OLDEST_AGE

UNKNOWN = "unknown"
AgeTable = float | dict[int | str, float]


def read_table(given: Any, highest: float) -> AgeTable:
    if not isinstance(given, dict):
        return _number(given, highest)
    table: dict[int | str, float] = {}
    for age, value in given.items():
        if age != UNKNOWN and not (str(age).isdigit() and int(age) <= OLDEST_AGE):
            raise ValueError(f"{age!r} is not an age. Give the year at which each band begins")
        table[age if age == UNKNOWN else int(age)] = _number(value, highest)
    if 0 not in table:
        raise ValueError("a table by age must begin at age 0")
    return table


def value_at(table: AgeTable, age: int | str) -> float:
    """Return the table's value at that age. For UNKNOWN with no entry, that at birth."""
    if not isinstance(table, dict):
        return table
    if isinstance(age, str):
        return table.get(UNKNOWN, table[0])
    return table[max(start for start in table if isinstance(start, int) and start <= age)]


def band_starts(*tables: AgeTable) -> list[int | str]:
    """Return the ages at which any of the tables changes."""
    ages = {age for table in tables if isinstance(table, dict) for age in table}
    return [*sorted(age for age in ages | {0} if isinstance(age, int)), *ages & {UNKNOWN}]


def _number(given: Any, highest: float) -> float:
    if isinstance(given, bool) or not isinstance(given, int | float) or not math.isfinite(given):
        raise ValueError(f"{given!r} is not a number, or a table by age like {{0: 0.1, 60: 0.3}}")
    if not 0 <= given <= highest:
        percentage = (
            f". Did you mean {given:g}%, which is {given / 100:g}?" if highest == 1 < given else ""
        )
        raise ValueError(f"{given:g} is not between 0 and {highest:g}{percentage}")
    return float(given)


_AS_IT_IS = PlainSerializer(lambda table: table)
ShareByAge = Annotated[AgeTable, PlainValidator(lambda given: read_table(given, 1)), _AS_IT_IS]
FactorByAge = Annotated[AgeTable, PlainValidator(lambda given: read_table(given, 100)), _AS_IT_IS]
