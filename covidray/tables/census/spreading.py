"""From figures by band to a figure for each year of age, or for each size."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from covidray.base.errors import UserError, listing
from covidray.numerics.arrays import TINY, Array
from covidray.numerics.bisection import bisect
from covidray.tables.census.banded import BandFigures
from covidray.tables.census.bands import AGES, PLACES, Band, Scale

YEARS = 106  # ages 0 to 105
# Within a band the old thin out, by Gompertz's law. At the young ages this is flat.
SURVIVAL = np.exp(-np.exp((np.arange(YEARS) - 85) / 10))
OLD_ENOUGH = 89  # a table that ends here lacks next to nobody
LOOSE_SUM = 0.02  # by which a subtotal may differ from its parts
BISECTIONS = 40  # which find a mean size to about ten digits
ROUNDING = 0.002  # of the largest figure: what rounding may add to that for each part
HIGHEST_SHARE = 1.5  # gross enrolment passes 100%
OPEN_BAND_TIMES, OPEN_BAND_SIZES = 4, 14  # a last band reaches so many times its start, or further
NOTABLE_GAP = 0.01  # between the stated mean and the one that is reached
REGULAR = 0.7  # the share of the bands that have the usual width
OPEN_FROM = 75  # years: a last band that begins here is surely "and over"
NO_END = 10**9


@dataclass(frozen=True, eq=False)
class Distribution:
    """Shares by year of age or by size, and the table's own finest bands."""

    shares: Array
    bands: tuple[Band, ...]

    @property
    def mean(self) -> float:
        return float(np.arange(len(self.shares)) @ self.shares)

    def by_band(self, counts: Array) -> Array:
        """Return any `counts` by year or size as shares of these bands."""
        sums = [counts[b.low : None if b.high is None else b.high + 1].sum() for b in self.bands]
        return np.array(sums) / counts.sum()


def age_distribution(table: BandFigures) -> Distribution:
    figures = finest_bands(table, AGES)
    last = list(figures)[-1]
    if last.high is not None and last.high < OLD_ENOUGH:
        raise _missing_bands_error(table, AGES, Band(last.high + 1, None))
    counts = np.zeros(YEARS)
    for band, figure in figures.items():
        years = _years(band)
        counts[years] += figure * SURVIVAL[years] / SURVIVAL[years].sum()
    bands = [band for band in figures if band.low < YEARS - 1] + [Band(YEARS - 1, None)]
    return Distribution(counts / counts.sum(), tuple(bands[: len(figures)]))


def rates_by_age(table: BandFigures, key: str) -> Array:
    """Return a share for each year of age. It is 0 where the table has no band."""
    figures = _with_explicit_ends(table, AGES, counts=False)
    highest = max(figures.values())
    if highest > 100 * HIGHEST_SHARE:
        raise UserError(
            f"{key}: {table.name} has figures up to {highest:,.0f}, so they are not shares or "
            f"percentages of each age. Give those, or set {key}.column."
        )
    # At some age over 1.5% are at school or at work, so smaller figures are no percentages.
    unit = 100 if highest > HIGHEST_SHARE else 1
    if table.in_percent and unit == 1:
        table.notes.append(
            f"{table.name}: Its figures stay near or under 1, so they are fractions."
        )
    rates = np.full(YEARS, np.nan)
    for band in sorted(figures, key=_width, reverse=True):
        rates[_years(band)] = min(figures[band] / unit, 1)
    if np.isnan(rates).any():
        table.notes.append(f"{table.name}: At the ages that it leaves out, the share is 0.")
    return np.nan_to_num(rates)


def size_distribution(table: BandFigures, scale: Scale, dispersion: float) -> Distribution:
    """Return shares by size: negative binomial within bands, with any mean that is stated."""
    figures = finest_bands(table, scale)
    last = list(figures)[-1]
    if_open = max(OPEN_BAND_TIMES * last.low, last.low + OPEN_BAND_SIZES)
    top = min(last.high or if_open, scale.last)
    sizes = np.arange(top + 1)
    total = sum(figures.values())

    def spread(mean: float) -> Distribution:
        shape = negative_binomial_sizes(mean, dispersion, top) + TINY
        shares = np.zeros(top + 1)
        if scale is PLACES:  # there are far more small places than large ones
            shape = 1 / np.maximum(sizes, 1) ** (2 / max(dispersion, 1))
        for band, figure in figures.items():
            own = slice(max(band.low, 1), (band.high or top) + 1)
            shares[own] = figure / total * shape[own] / shape[own].sum()
        return Distribution(shares, tuple(figures))

    def is_too_low(mean: float) -> bool:
        return spread(mean).mean < table.mean if table.mean else mean < spread(mean).mean

    found = spread(bisect(is_too_low, 1.0, float(top), BISECTIONS))
    if table.mean and abs(found.mean / table.mean - 1) > NOTABLE_GAP:
        table.notes.append(
            f"{table.name}: Its bands cannot have the mean of {table.mean:.3g} that it states. "
            f"The bands are kept, with a mean of {found.mean:.3g}."
        )
    return found


def negative_binomial_sizes(mean: float, dispersion: float, top: int) -> Array:
    """Return shares of sizes 0 to `top`: one, plus a negative binomial with k = `dispersion`."""
    odds = (mean - 1) / (mean - 1 + dispersion)
    more = np.arange(top - 1)
    shares = np.cumprod([1.0, *((more + dispersion) / (more + 1) * odds)])
    return np.append(0, shares / shares.sum())


def finest_bands(table: BandFigures, scale: Scale) -> dict[Band, float]:
    """Return bands in order that neither overlap nor leave a gap.

    Subtotals are checked and dropped.
    """
    figures = _with_explicit_ends(table, scale, counts=True)
    kept = dict[Band, float]()
    for band in sorted(figures, key=_width):
        touched = sorted((each for each in kept if _overlap(each, band)), key=lambda b: b.low)
        gaps = _gaps(touched, band)
        inside = sum(kept[each] for each in touched)
        nested = all(each.low >= band.low and _end(each) <= _end(band) for each in touched)
        slack = LOOSE_SUM * figures[band] + ROUNDING * max(figures.values()) * len(touched)
        if not gaps and (not nested or abs(inside - figures[band]) <= slack):
            continue
        if not gaps or not nested or inside > figures[band] + slack:
            raise UserError(
                f"{table.name}: the band {band} does not agree with {listing(touched, 6)}, which "
                "overlap it. Keep one set of bands."
            )
        for gap in gaps:  # what an "of which" leaves
            part = _width(gap) / sum(map(_width, gaps))
            kept[gap] = max(figures[band] - inside, 0) * part
    ordered = sorted(kept, key=lambda band: band.low)
    if gaps := _gaps(ordered, Band(scale.first, ordered[-1].high)):
        raise _missing_bands_error(table, scale, *gaps)
    _check_total(table, sum(kept.values()), ordered[-1], scale)
    return {band: kept[band] for band in ordered}


def _with_explicit_ends(table: BandFigures, scale: Scale, counts: bool) -> dict[Band, float]:
    """Return the figures with each band's ends spelled out.

    0, 5, 10 are where bands begin; and in 0-5, 5-10 a band stops short of its last number.
    """
    bands = sorted(table.figures, key=lambda band: (band.low, _end(band)))
    figures = [table.figures[band] for band in bands]
    closed = [band for band in bands if not band.bare and band.high is not None]
    steps = np.diff([band.low for band in bands]).tolist()
    if len(closed) > 1 and all(a.high == b.low for a, b in zip(closed, closed[1:])):
        bands = [Band(b.low, _end(b) - 1) if b in closed else b for b in bands]
    elif not closed and steps and 0 not in steps and np.median(steps) > 1:
        usual, times = Counter(steps).most_common(1)[0]
        regular = times > REGULAR * len(steps)
        widths = [usual if regular and step % usual == 0 else step for step in steps]
        # Everyone from 60 up outnumbers those of 55 to 59, so a smaller figure is one more band.
        ends_young = scale is AGES and bands[-1].bare and bands[-1].low < OPEN_FROM
        cut_off = counts and regular and ends_young
        last = bands[-1].low + usual - 1 if cut_off and figures[-1] < figures[-2] else None
        ends = [band.low + width - 1 for band, width in zip(bands, widths)]
        bands = [Band(band.low, end) for band, end in zip(bands, [*ends, last])]
    elif counts and scale is AGES and bands[-1].bare and steps and figures[-1] > 2 * figures[-2]:
        bands[-1] = Band(bands[-1].low, None)  # the last year holds all who are older
    if scale is not AGES:  # a place with nobody in it is no place
        pairs = [(b, f) for b, f in zip(bands, figures) if _end(b) >= scale.first]
        return {Band(max(b.low, scale.first), b.high): figure for b, figure in pairs}
    return {Band(band.low, band.high): figure for band, figure in zip(bands, figures)}


def _check_total(table: BandFigures, summed: float, last: Band, scale: Scale) -> None:
    if table.unread and last.high is not None and scale is not AGES:  # one may be the last band
        raise _missing_bands_error(table, scale, Band(last.high + 1, None))
    if table.total and abs(summed / table.total - 1) > LOOSE_SUM:
        if summed < table.total and last.high is not None and not table.unread:
            raise _missing_bands_error(table, scale, Band(last.high + 1, None))
        table.notes.append(
            f"{table.name}: Its bands add up to {summed:,.0f}, but its total is "
            f"{table.total:,.0f}. The bands are used."
        )
    if table.unread:
        table.notes.append(f"{table.name}: Left out the row(s) {listing(map(repr, table.unread))}.")


def _missing_bands_error(table: BandFigures, scale: Scale, *gaps: Band) -> UserError:
    unread = f" These labels were not understood: {listing(map(repr, table.unread), 5)}."
    mend = "Add them, as 0 if there are none."
    if gaps[-1].high is None:
        mend = "Add them, or end the last label with + if it includes them."
    return UserError(
        f"{table.name} lacks the {scale.noun} {listing(gaps, 6)}. {mend}"
        + (unread if table.unread else "")
    )


def _gaps(ordered: list[Band], whole: Band) -> list[Band]:
    """Return the parts of `whole` that the bands leave out."""
    gaps, start = [], whole.low
    for band in ordered:
        if band.low > start:
            gaps.append(Band(start, band.low - 1))
        start = max(start, _end(band) + 1)
    return gaps + ([Band(start, whole.high)] if start <= _end(whole) else [])


def _end(band: Band) -> int:
    return NO_END if band.high is None else band.high


def _width(band: Band) -> int:
    return _end(band) - band.low + 1


def _overlap(one: Band, other: Band) -> bool:
    return one.low <= _end(other) and other.low <= _end(one)


def _years(band: Band) -> slice:
    return slice(min(band.low, YEARS - 1), _end(band) + 1)
