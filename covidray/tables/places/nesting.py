"""Which places hold which, by their counts: a nation among its regions, or a total among parts."""

import numpy as np
import scipy  # which loads `optimize`, a slow import, only if it is used

from covidray.base.errors import listing
from covidray.numerics.arrays import Array
from covidray.tables.cells import positions_of
from covidray.tables.places.hierarchy import WHOLE, Hierarchy

MIN_DATES, MIN_COUNTED = 5, 30  # for an equality to be no chance
MAX_DATES, MAX_SOLVED = 200, 150  # that are compared; and places among which parts are sought
NEARLY_ALWAYS, ROUNDING = 0.9, 0.005
OWN_TOTAL = 0.9  # of its parts: a place's own rows that reach this are their total
FEW_PLACES, MAX_LAYERS = 5, 3
UNPLACED, UNPLACED_AMONG_FEW = 0.2, 0.05  # of a whole, that may be missing from its parts
WHOLE_AND_PARTS = 3  # places, at the least
STEADY, STEADY_COUNT = 0.25, 300  # standard errors that a ratio wanders; and the count that tells
LAYER_TOLERANCE = 0.02  # the relative gap from a whole number of layers
LIKENESS_DATES = 20  # for which sums that are only alike must be so
ABOVE_ROUNDING = 20  # times the rounding, that a curve must reach for its shape to show


def side_by_side(places: Array, dates: Array, values: Array, count: int) -> Array:
    """Return counts of (dates, places), on dates from all over the file, or NaN for none."""
    day_codes, distinct = positions_of(dates)
    chosen = np.unique(np.linspace(0, distinct - 1, MAX_DATES).round().astype(int))
    row_of = np.full(distinct, -1, np.int32)
    row_of[chosen] = np.arange(len(chosen))
    rows = row_of[day_codes]
    is_used = (rows >= 0) & np.isfinite(values)
    cells = rows[is_used].astype(np.int64) * count + places[is_used]
    sums = np.bincount(cells, values[is_used], len(chosen) * count)
    return np.where(np.bincount(cells, minlength=len(sums)) > 0, sums, np.nan).reshape(-1, count)


def remainders(hierarchy: Hierarchy, counts: Array) -> list[int]:
    """Return the places whose own rows are too few to be a total, so are the people not placed."""
    found = []
    for number in sorted(hierarchy.listed):
        if hierarchy.children[number] and not hierarchy.places[number].total:
            has_own = np.isfinite(counts[:, number])
            parts = sum_of(hierarchy, counts, hierarchy.children[number])
            is_too_few = counts[has_own, number].sum() < OWN_TOTAL * parts[has_own].sum()
            if not has_own.any() or is_too_few or _take_turns(has_own, parts > 0):
                found.append(number)
    return found


def _take_turns(one: Array, other: Array) -> bool:
    """Return whether two masks of dates alternate: never together, and neither wholly first."""
    if (one & other).any() or not other.any():
        return False
    own, theirs = np.flatnonzero(one), np.flatnonzero(other)
    return bool(own[0] < theirs[-1] and theirs[0] < own[-1])


def sum_of(hierarchy: Hierarchy, counts: Array, numbers: list[int]) -> Array:
    counted = [each for number in numbers for each in hierarchy.counted_places(number)]
    return np.nansum(counts[:, counted], axis=1)


def each_of(hierarchy: Hierarchy, counts: Array, numbers: list[int]) -> Array:
    return np.column_stack([sum_of(hierarchy, counts, [number]) for number in numbers])


def wholes_among(counts: Array) -> dict[int, list[int]]:
    """Return the columns that are sums of others, each with the columns that lie in it."""
    counts = np.nan_to_num(counts)
    order = [int(n) for n in np.argsort(counts.sum(axis=0), kind="stable") if counts[:, n].any()]
    if len(order) < WHOLE_AND_PARTS:
        return {}
    found: dict[int, list[int]] = {}
    *smaller, largest = order
    free = smaller[:2] if len(order) <= MAX_SOLVED else smaller
    for whole in order[len(free) :]:
        own, others = counts[:, whole], counts[:, free]
        if whole == largest and _is_made_of_all(own, others):
            found[whole] = free
        elif parts := _parts_of(own, others):
            found[whole] = [free[part] for part in parts]
        free = [each for each in free if each not in found.get(whole, ())] + [whole]
    return found


def moved_into_wholes(hierarchy: Hierarchy, counts: Array, parent: int) -> tuple[Hierarchy, str]:
    """Return the hierarchy with `parent`'s parts moved into any that are their sums, and a note."""
    siblings = hierarchy.children[parent]
    by_place = each_of(hierarchy, counts, siblings)
    wholes = {
        siblings[whole]: [siblings[part] for part in parts]
        for whole, parts in wholes_among(by_place).items()
        if siblings[whole] in hierarchy.listed
    }
    moved = {part: whole for whole, parts in wholes.items() for part in parts}
    if len(left := [each for each in siblings if each not in moved]) > 1:
        # Those that never had a count lie in the sum of all the others, if there is one.
        has_counts = dict(zip(siblings, by_place.sum(axis=0) > 0))
        busy = [each for each in left if has_counts[each]]
        if len(busy) == 1 and busy[0] in wholes:
            moved |= {each: busy[0] for each in left if each != busy[0]}
    names = listing((repr(hierarchy.names[whole]) for whole in wholes), 6)
    note = (
        f"These are sums of other places, and are never added to them: {names}." if wholes else ""
    )
    return hierarchy.with_parents(moved), note


def likely_whole(by_place: Array) -> int | None:
    """Return the column that is nearly the sum of the others, up to three times over."""
    if by_place.shape[1] < WHOLE_AND_PARTS:
        return None
    largest = int(by_place.sum(axis=0).argmax())
    own = by_place[:, largest]
    is_busy = own >= min(MIN_COUNTED, np.median(own[own > 0]) if own.any() else np.inf)
    if is_busy.sum() < MIN_DATES or own.sum() < MIN_COUNTED:
        return None
    ratios = (by_place.sum(axis=1) - own)[is_busy] / own[is_busy]
    layers = max(round(float(np.median(ratios))), 1)
    # Among places that are apart, the ratio would wander at least as much as chance moves it.
    wanders = np.abs(ratios - layers) / np.sqrt((layers + layers**2) / own[is_busy])
    is_steady = np.median(wanders) < STEADY and own.sum() >= STEADY_COUNT
    # Among a few places, it is no surprise that one has half of the count.
    unplaced = UNPLACED if by_place.shape[1] > FEW_PLACES else UNPLACED_AMONG_FEW
    holds_the_rest = (ratios <= 1 + ROUNDING) & (ratios >= 1 - unplaced)
    is_near = (
        layers <= MAX_LAYERS
        and np.mean(np.abs(ratios / layers - 1) < LAYER_TOLERANCE) >= NEARLY_ALWAYS
    )
    is_likely = (
        holds_the_rest.mean() >= NEARLY_ALWAYS or is_near or is_steady and layers <= MAX_LAYERS
    )
    return largest if is_likely else None


def written_total(hierarchy: Hierarchy) -> int | None:
    """Return the row that is called the total of every other place."""
    tops = hierarchy.children[WHOLE]
    is_total = len(tops) == 1 and hierarchy.places[tops[0]].total
    return tops[0] if is_total and hierarchy.parts(WHOLE) != tops else None


def _is_made_of_all(whole: Array, others: Array) -> bool:
    """Return whether the others add up to `whole`, once or in layers such as zones and parts."""
    layers = round(others.sum() / whole.sum())
    return others.shape[1] > 1 and 1 <= layers <= MAX_LAYERS and _is_sum(layers * whole, others)


def _parts_of(whole: Array, others: Array) -> list[int]:
    """Return the columns that make up `whole`, by non-negative least squares."""
    if others.shape[1] > MAX_SOLVED or others.sum() < (1 - ROUNDING) * whole.sum():
        return []
    try:
        weights = scipy.optimize.nnls(others, whole)[0]
    except RuntimeError:  # it did not converge
        return []
    parts = np.flatnonzero(weights > 0.5).tolist()
    is_sum = len(parts) > 1 and _is_sum(whole, others[:, parts])
    return parts if is_sum and not _is_a_multiple(whole, others) else []


def _is_sum(whole: Array, parts: Array) -> bool:
    if np.count_nonzero(whole) < MIN_DATES or whole.sum() < MIN_COUNTED:
        return False
    total = parts.sum(axis=1)
    is_equal = np.isclose(total, whole, rtol=ROUNDING)[(whole > 0) | (total > 0)]
    is_exact = np.isclose(total, whole, rtol=1e-9)[whole > 0]
    is_telling = is_exact.mean() > 0.5 or len(is_equal) >= LIKENESS_DATES
    return bool(is_equal.mean() >= NEARLY_ALWAYS and is_telling)


def _is_a_multiple(whole: Array, others: Array) -> bool:
    """Return whether `whole` is another's curve, scaled: such places add up by accident."""
    scaled = others * whole.sum() / others.sum(axis=0)
    largest = int(others.sum(axis=0).argmax())
    rounding = 1 + whole.sum() / others[:, largest].sum()
    is_alike = np.abs(scaled[:, largest] - whole).max() <= rounding
    return bool(is_alike and whole.max() > ABOVE_ROUNDING * rounding)
