"""From rows of new counts to the days that each one covers. No step here changes the total."""

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.tables.dates import day_numbers

REGULAR = 0.7  # the share of nearby rows at the usual spacing, for a longer gap to be a missing row
UNLIKELY_ZEROS, LONGEST_SILENCE = 12, 56  # counts that were due in a run of zeros; and its days
NEARBY = 7  # rows on either side, that give the usual spacing
DAYS_COMPARED = 3  # on either side of a gap in daily counts, as one alone is noisy
RATE_DAYS = 14, 7  # before a run of zeros, that tell what was due in it
NEARBY_WEEKS = np.array([-3, -2, -1, 1, 2, 3])


def days_covered(values: pd.Series) -> pd.Series:
    """Return the days that each count covers: those since the last, unless some are missing.

    Days are missing only where rows are otherwise regular, the gap is not part of each week's
    schedule, and the next count is too small to include them.
    """
    rows = day_numbers(values.index)
    counts = values.dropna()
    if len(counts) < 2:
        return pd.Series(1, counts.index)
    days = day_numbers(counts.index)
    amounts = counts.to_numpy()
    spacings, gaps = np.diff(rows), np.diff(days)
    lengths = np.append(_commonest(gaps[:NEARBY])[0], gaps)
    for row in 1 + np.flatnonzero(gaps > spacings.min()):
        place = np.searchsorted(rows, days[row])
        gap = gaps[row - 1]
        has_blank = gap > spacings[place - 1]
        usual, share = _commonest(gaps[max(row - 1 - NEARBY, 0) : row - 1 + NEARBY])
        is_regular = share >= REGULAR or has_blank
        if share < REGULAR and has_blank:
            usual = spacings[place - 1]
        if gap < 2 * usual - usual // 7 or not is_regular or _is_scheduled(days, int(row), usual):
            continue
        ordinary = np.flatnonzero(np.abs(np.append(lengths[0], gaps) - usual) <= usual // 7)
        nearest = DAYS_COMPARED if usual < 7 else 1
        before, after = ordinary[ordinary < row][-nearest:], ordinary[ordinary > row][:nearest]
        sides = [np.mean(amounts[side]) for side in (before, after) if len(side)]
        if sides and amounts[row] <= np.sqrt(gap / usual) * np.mean(sides):
            lengths[row] = usual
    return pd.Series(lengths, counts.index)


def joined_to_next_report(
    counts: pd.Series, lengths: pd.Series, opening: float
) -> tuple[pd.Series, pd.Series]:
    """Return counts and their days, with zeros that mean "no report" joined to the next count."""
    amounts = counts.to_numpy()
    days = lengths.to_numpy(copy=True)
    ends = day_numbers(counts.index)
    kept = np.ones(len(counts), bool)
    edges = np.flatnonzero(np.diff(amounts == 0, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        silent = int(days[first:after].sum())
        # The last week counts by itself too, so that an outbreak that fades can end in zeros.
        spans = [slice(np.searchsorted(ends, ends[first] - back), first) for back in RATE_DAYS]
        spans = [span for span in spans if span.start < first] or spans
        rate = min(
            amounts[span].clip(0).sum() / max(lengths.to_numpy()[span].sum(), 1) for span in spans
        )
        if first == 0 and opening > 0 and after < len(amounts):  # it has begun, at an unknown rate
            rate = amounts[after] / (silent + 1) * (silent < 7)
        if silent > LONGEST_SILENCE or not rate:
            continue
        is_unlikely = rate >= 2 and rate * silent >= UNLIKELY_ZEROS
        if not (is_unlikely or rate >= 1 and _were_zero_before(counts, first, after)):
            continue
        if after < len(amounts):
            is_unbroken = ends[after] - ends[first] + days[first] == silent + days[after]
            if amounts[after] < 0 or not is_unbroken:
                continue
            days[after] += silent
        kept[first:after] = False
    return counts[kept], pd.Series(days, counts.index)[kept]


def over_days(counts: pd.Series, lengths: pd.Series, days: pd.DatetimeIndex) -> Array:
    """Return each count spread evenly. NaN on the days that none covers."""
    daily = np.full(len(days), np.nan)
    spans = lengths.to_numpy(int)
    back = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
    ends = days.get_indexer(counts.index)
    daily[np.repeat(ends, spans) - back] = np.repeat(counts.to_numpy() / spans, spans)
    return daily


def _commonest(gaps: Array) -> tuple[int, float]:
    """Return the commonest gap, and its share of them."""
    tally = np.bincount(gaps)
    return int(tally.argmax()), tally.max() / len(gaps)


def _is_scheduled(days: Array, row: int, usual: int) -> bool:
    """Return whether the day before this row has no count in most nearby weeks either."""
    others = days[row] - 1 + 7 * NEARBY_WEEKS
    others = others[(others > days[0]) & (others < days[-1])]
    return usual < 7 and len(others) > 0 and np.isin(others, days).mean() <= 0.5


def _were_zero_before(counts: pd.Series, first: int, after: int) -> bool:
    """Return whether the same weekdays of the last two weeks were zero too."""
    days = counts.index[first:after]
    earlier = [counts.reindex(days - pd.Timedelta(weeks=back)) for back in (1, 2)]
    return after - first < 7 and all((each == 0).all() for each in earlier)
