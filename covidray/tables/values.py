"""Numbers and labels, however they were typed."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow

from covidray.numerics.arrays import Array
from covidray.tables.questions import Answer, Question
from covidray.tables.text import GUARDED

BLANKS = {"", "na", "n/a", "#n/a", "#n/d", "n/d", "nan", "null", "none", "-", "–", "—", ".", "<na>"}
BLANK_LABELS = ("", "NaN", "nan", "NULL", "null", "N/A", "#N/A", "<NA>")
WITHHELD = {"*", "**", "..", "...", ":", "x", "c", "[c]", "[x]", "suppressed", "withheld"}
NO_VALUE = (-9999, -99999, -999999)  # codes that some publishers use for a blank
OTHER_MARK = {".": ",", ",": "."}
# pandas gives its patterns to pyarrow, whose classes are ASCII's and which has no {,n}.
NUMBER = r"""(?:[-+−<≤(]|=")? ?[.,]?\d[\d.,'’_ ]*(?:[eE][-+]?\d+)?[)%*†"]*"""
FOOTNOTED = r"^([\d., ]*\d) ?(?:[*†‡#]+|\(\d\)|\[[a-z0-9]\])$"


class Style(NamedTuple):
    """How a file writes its numbers, and where to say what was inferred."""

    file: str
    key: str
    decimal: str | None
    note: Callable[[str], None]


class ParsedNumbers(NamedTuple):
    values: Array  # NaN where blank, or no number
    is_bad: Array
    is_withheld: Array


def labels(column: pd.Series) -> pd.Series:
    """Return text that is equal where the values are: 7, 7.0 and " 7" are all "7". Blank is ""."""
    codes, distinct = pd.factorize(column)
    text = pd.Series(distinct if distinct.dtype == "str" else [*map(str, distinct)], dtype="str")
    text = pd.concat([text, pd.Series([""], dtype="str")], ignore_index=True).str.strip()
    if not text.str.isascii().all():
        text = text.str.normalize("NFC")
    text = text.str.replace(GUARDED, r"\1", regex=True)
    text = text.str.replace(r"^(-?\d+)[.,]0{1,2}$", r"\1", regex=True)
    text = text.mask(text.isin(BLANK_LABELS), "")
    return text.take(codes).set_axis(column.index).rename(column.name)


def is_blank_number(text: pd.Series) -> pd.Series:
    return text.str.lower().isin(BLANKS | WITHHELD)


def looks_like_number(text: pd.Series) -> pd.Series:
    return text.str.normalize("NFKC").str.fullmatch(NUMBER)


def counts(column: pd.Series, style: Style) -> ParsedNumbers:
    """Return numbers of people. One that is withheld as <5 or 1-9 is the middle of its range."""
    middles = pd.Series(np.nan, column.index)
    if not pd.api.types.is_numeric_dtype(column):
        text = column.astype("str").fillna("").str.strip()
        ranges = text.str.fullmatch(r"(?:<=?|≤) ?\d{1,2}|1 ?(?:-|–|to) ?\d{1,2}")
        for label in text[ranges].unique():
            highest = int(re.findall(r"\d+", label)[-1]) - bool(re.match("<(?!=)", label))
            middles[(text == label).to_numpy()] = (min(highest, 1) + highest) / 2
        column = text.mask(ranges | text.str.lower().isin(WITHHELD), "")
        column = column.str.replace(FOOTNOTED, r"\1", regex=True)
    found = numbers(column, style, whole=True)
    is_bounded = middles.notna().to_numpy()
    people = np.where(np.isin(found.values, NO_VALUE), np.nan, found.values)
    return ParsedNumbers(np.where(is_bounded, middles, people), found.is_bad, is_bounded)


def numbers(column: pd.Series, style: Style, whole: bool = False) -> ParsedNumbers:
    """Return a column's numbers in any notation. For counts (`whole`), 1.234 is over a thousand."""
    if pd.api.types.is_numeric_dtype(column):
        return _from_floats(column.astype(float), column.isna())
    if not whole and style.decimal != "," and (plain := _plain_numbers(column)) is not None:
        return _from_floats(plain, plain.isna())
    text = column.astype("str").fillna("").str.normalize("NFKC").str.strip()
    blank = text.str.lower().isin(BLANKS)
    text = text.mask(blank, "").str.replace("−", "-").str.replace(r'^="(.*)"$', r"\1", regex=True)
    text = text.str.replace("[ \u00a0\u202f\u2009'’_%]", "", regex=True)
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    mark = style.decimal or _decimal_mark(text[text.str.fullmatch(NUMBER) | blank], style, whole)
    group = re.escape(OTHER_MARK[mark])
    grouped = text.str.fullmatch(rf"[-+]?\d{{1,3}}(?:{group}\d{{2,3}})*{group}\d{{3}}(?:\D\d*)?")
    stray = text.str.contains(OTHER_MARK[mark], regex=False) & ~grouped
    text = text.str.replace(OTHER_MARK[mark], "").str.replace(mark, ".").mask(stray, "?")
    return _from_floats(pd.to_numeric(text, errors="coerce").astype(float), blank)


def _plain_numbers(column: pd.Series) -> pd.Series | None:
    """Return the numbers quickly if every cell is as a program would write it, or else None."""
    try:
        plain = pyarrow.array(column).cast("double").to_numpy(zero_copy_only=False)
    except pyarrow.ArrowException:
        return None
    return pd.Series(plain, column.index, name=column.name) if np.isfinite(plain).all() else None


def _from_floats(values: pd.Series, blank: pd.Series) -> ParsedNumbers:
    is_finite = np.isfinite(values.to_numpy())
    is_bad = ~is_finite & ~blank.to_numpy()
    return ParsedNumbers(np.where(is_finite, values, np.nan), is_bad, np.zeros(len(values), bool))


def _decimal_mark(text: pd.Series, style: Style, whole: bool) -> str:
    marked = text[text.str.contains("[.,]")]
    if marked.empty:
        return "."
    mark = re.findall("[.,]", marked.iloc[0])[-1]
    for value in marked[~marked.str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")].head(1):
        last = re.findall("[.,]", value)[-1]
        return OTHER_MARK[last] if value.count(last) > 1 else last
    # Every value with a mark looks like 1.234.
    padded = len(marked) == (text != "").sum() and marked.str.endswith("000").all()
    if padded or text.str.fullmatch(r"[-+]?\d{4,}").any() and not whole:
        return mark
    if whole:
        style.note(f"Read {marked.iloc[0]!r} in {text.name!r} as a count, with thousands marked.")
        return OTHER_MARK[mark]
    if mark == ".":
        return mark
    raise Question(
        f"{style.file}: {marked.iloc[0]!r} in column {text.name!r} may hold decimals or thousands.",
        [
            Answer({f"{style.key}.decimal": ","}, "decimals"),
            Answer({f"{style.key}.decimal": "."}, "thousands"),
        ],
    )
