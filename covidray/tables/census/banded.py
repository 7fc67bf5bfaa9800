"""A table with a figure for each band, in rows or in columns, and for one sex or both."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables.census.bands import Band, Scale, header_words, read_band, sex_in
from covidray.tables.census.rows import begins_with_total, chosen_rows, one_of_each
from covidray.tables.settings import CensusTable
from covidray.tables.table import Table
from covidray.tables.text import squash
from covidray.tables.values import BLANKS, labels

FIGURE_WORDS = set(
    "population pop populacao poblacion popolazione count number n value valore valor persons "
    "people households domicilios hogares famiglie residents share percent percentage rate "
    "establishments schools workplaces".split()
)
NOT_FIGURES = re.compile(r"\b(year|ano|anno|code|codice|id|span|start|end|min|max|from|to|ratio)\b")
NUMBER = re.compile(r"[-+−(]?[\d .,'’]*\d[\d .,'’]*([eE][-+]?\d+)? *[%)]?")
MEAN = re.compile(r"\b(average|mean|media|medio|promedio)\b")
MIN_BANDS = 2
# A band in two columns: the words for its ends, which stand beside the scale's own, as in from_age.
ENDS = (("from", "to"), ("min", "max"), ("start", "end"), ("lower", "upper"), ("low", "high"))
SAMPLED_LABELS = 400  # more than any table has bands
SAME_SHARES, SAME_SUM = 0.001, 0.01  # what rounding allows: a gap, and a relative one
MIN_NUMERIC_SHARE = 0.7  # of a column's cells, as notes may stand below the figures


@dataclass
class BandFigures:
    """What a table says, before it is checked for gaps."""

    name: str
    figures: dict[Band, float]
    total: float | None = None
    mean: float | None = None
    in_percent: bool = False  # by its own account
    unread: list[str] = field(default_factory=list)  # labels that are no band
    notes: list[str] = field(default_factory=list)


def read_banded(source: CensusTable, key: str, scale: Scale, rates: bool = False) -> BandFigures:
    """Return a table's figure for each band. The sexes' counts are added, and `rates` averaged."""
    table = Table(source.path, source, key, [*scale.headers, source.label_column])
    if sum(read_band(name, scale) is not None for name in table.columns) == 1:
        first = read_band(table.columns[0], scale)
        if first and first.low <= scale.first and NUMBER.fullmatch(table.columns[-1]):
            table = Table(source.path, source, key, header=False)
    rows = _with_ends_joined(table, chosen_rows(table, source), scale)
    reader = _Reader(table, source, scale, rates)
    across = {c: band for c in table.columns if (band := read_band(sex_in(c)[1], scale))}
    label = reader.label_column(rows)
    if len(set(across.values())) >= MIN_BANDS and label is None:
        return reader.wide(rows, across)
    if label is None:
        raise UserError(
            f"{table.name} has no column of {scale.noun} that can be recognised. "
            f"Set {key}.label_column to one of: {listing(table.columns, 20)}."
        )
    return reader.long(rows, label)


def _with_ends_joined(table: Table, rows: pd.DataFrame, scale: Scale) -> pd.DataFrame:
    """Return the rows with one column of labels, where each band has a column for either end."""
    noun = scale.headers[0]
    for words in ENDS:
        low, high = (table.find([f"{word}_{noun}", f"{noun}_{word}"]) for word in words)
        if low and high and noun not in rows:
            rows = rows[~labels(rows[low]).map(begins_with_total)]
            lows = table.numbers(rows[low])
            table.refuse(rows[low], lows.isna(), "is blank. Each band needs its start.")
            highs = pd.to_numeric(labels(rows[high]), errors="coerce")  # the last may be open
            ends = highs.map("-{:.0f}".format).where(np.isfinite(highs), "+")
            joined = lows.map("{:.0f}".format) + ends
            return rows.drop(columns=[low, high]).assign(**{noun: joined})
    return rows


@dataclass(frozen=True)
class _Reader:
    table: Table
    source: CensusTable
    scale: Scale
    rates: bool

    def label_column(self, rows: pd.DataFrame) -> str | None:
        """Return the column of bands. Ranges are the best evidence, then its name, then numbers."""
        if self.source.label_column:
            return self.table.require_named(self.source.label_column, "label_column")
        known = {squash(name) for name in self.scale.headers}
        ranks = {}
        for position, column in enumerate(rows):
            values = labels(rows[column]).unique()[:SAMPLED_LABELS]
            bands = [band for value in values if (band := read_band(value, self.scale))]
            ranges = sum(not band.bare for band in bands) >= MIN_BANDS
            named = squash(column) in known
            in_order = position == 0 and bands == sorted(bands, key=lambda band: band.low)
            is_header = read_band(sex_in(column)[1], self.scale) is not None
            dated = sum(len(re.findall(r"\d+", value)) > 2 for value in values) > len(values) / 2
            enough = len(bands) >= max(1 if named else MIN_BANDS, len(values) / 2)
            if enough and not (is_header or dated) and (ranges or named or in_order):
                ranks[column] = (ranges, named, -position)
        return max(ranks, key=ranks.__getitem__, default=None)

    def wide(self, rows: pd.DataFrame, across: dict[str, Band]) -> BandFigures:
        others = [column for column in rows if column not in across]
        others.sort(key=lambda column: self._is_numeric(rows[column]))
        same = pd.Series("the bands", rows.index, name=next(iter(across)))
        rows = one_of_each(self.table, rows, same, others, self.source.place)
        has_both = any(sex_in(column)[0] in (None, "all") for column in across)
        used = [c for c in across if (sex_in(c)[0] in (None, "all")) == has_both]
        cells = pd.concat([rows[column] for column in used]).rename(f"{used[0]}…{used[-1]}")
        bands = [across[column] for column in used for _ in range(len(rows))]
        found = self._by_band(bands, self._figures(cells), cells)
        for column in others:
            if MEAN.search(" ".join(header_words(column))) and self._is_numeric(rows[column]):
                found.mean = found.mean or float(self.table.numbers(rows[column]).iloc[0])
        return found

    def long(self, rows: pd.DataFrame, label: str) -> BandFigures:
        text = labels(rows[label])
        band_of = {value: read_band(value, self.scale) for value in text.unique()}
        banded = rows[text.map(band_of).notna()]
        columns = self._figure_columns(banded, label)
        others = [c for c in rows if c not in (label, *columns) and self._is_kind(banded[c], text)]
        rows = pd.concat([banded, rows[text.map(begins_with_total)]])
        rows = one_of_each(self.table, rows, text, others, self.source.place)
        parts = pd.concat([self._figures(rows[column]) for column in columns], axis=1)
        figures = parts.mean(axis=1) if self.rates else parts.sum(axis=1, min_count=1)
        bands = text[rows.index].map(band_of)
        is_band = bands.notna()
        found = self._by_band(list(bands[is_band]), figures[is_band], rows[columns[0]])
        if text[rows.index][~is_band].nunique() == 1:
            found.total = float(figures[~is_band].sum()) or None
        found.unread = [
            v for v, band in band_of.items() if v and not band and not begins_with_total(v)
        ]
        self.table.note(f"Read {self.scale.noun} from {label!r}, and {' + '.join(columns)}.")
        return found

    def _by_band(self, bands: list[Band], figures: pd.Series, cells: pd.Series) -> BandFigures:
        collected: dict[Band, list[float]] = {}
        for band, figure in zip(bands, figures):
            if not np.isnan(figure):
                collected.setdefault(band, []).append(figure)
        combine = np.mean if self.rates else np.sum
        by_band = {band: float(combine(each)) for band, each in collected.items()}
        if not any(by_band.values()):
            raise UserError(f"{self.table.name} has no figure above 0 in {cells.name!r}.")
        marked = f"{cells.name} {cells.iloc[0]}".lower()
        in_percent = "%" in marked or "percent" in marked
        return BandFigures(self.table.name, by_band, in_percent=in_percent, notes=self.table.notes)

    def _figures(self, cells: pd.Series) -> pd.Series:
        dashes = labels(cells).isin(["-", "–", "—"])  # a statistical office's zero
        figures = self.table.numbers(cells, whole=not self.rates).mask(dashes, 0.0)
        if not (figures > 0).any():  # one side of a pyramid
            return figures.abs()
        self.table.refuse(cells, figures < 0, "is negative.")
        return figures

    def _figure_columns(self, rows: pd.DataFrame, label: str) -> list[str]:
        if given := self.source.column:
            names = [given] if self.table.find([given]) else given.split("+")
            return [self.table.require_named(name, "column") for name in names]
        words = {column: header_words(column) for column in rows if column != label}
        by_sex: dict[str | None, list[str]] = {"male": [], "female": [], "all": [], None: []}
        for column in words:
            named = bool(FIGURE_WORDS & set(words[column]) or sex_in(column)[0])
            if NOT_FIGURES.search(" ".join(words[column])) and not named:
                continue
            varies = rows[column].nunique() > 1 or named
            if varies and self._is_numeric(rows[column]):
                by_sex[sex_in(column)[0] or ("all" if named else None)].append(column)
        for sexes in (["all"], ["male", "female"], [None]):
            found = [self._one_of(rows, by_sex[sex]) for sex in sexes]
            if all(found):
                return [column for column in found if column]
        raise UserError(
            f"{self.table.name}: it is not clear which column has the figures. Set "
            f"{self.table.key}.column to one of these, or to a sum like a+b: {listing(words, 20)}."
        )

    def _one_of(self, rows: pd.DataFrame, columns: list[str]) -> str | None:
        """Return the only column; or one whose percentages, or whose parts, the others are."""
        if len(columns) < 2:
            return columns[0] if columns else None
        figures = pd.concat([self._figures(rows[name]) for name in columns], axis=1).fillna(0)
        shares = figures / figures.sum()
        if shares.sub(shares[columns[0]], axis=0).abs().max(axis=None) < SAME_SHARES:
            return columns[0]
        largest = str(figures.sum().idxmax())
        is_their_sum = np.allclose(figures.sum(axis=1), 2 * figures[largest], SAME_SUM)
        return largest if is_their_sum else None

    @staticmethod
    def _is_numeric(column: pd.Series) -> bool:
        text = labels(column).str.normalize("NFKC")
        filled = text[~text.str.lower().isin(BLANKS)]
        return len(filled) > 0 and filled.str.fullmatch(NUMBER.pattern).mean() > MIN_NUMERIC_SHARE

    @staticmethod
    def _is_kind(column: pd.Series, label: pd.Series) -> bool:
        """Return whether a column sorts rows into tables, as a place or a year does."""
        return column.nunique() <= label[column.index].value_counts().max()
