"""Which of a day's candidates infect, and who is infected from outside.

Candidates are drawn at the highest rate that can apply. Each thing that lowers it drops its share.
"""

from typing import Any

from covidray.city.network import Contacts
from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.buffers import (
    CHANNEL_MASK,
    CHANNEL_SHIFT,
    ESCAPED,
    FRESH,
    FULL,
    IMMUNE_TO,
    ISOLATED,
    NO_CALENDAR_ROOM,
    PREFETCH_AHEAD,
    QUARANTINED,
    RECOVERED,
    SLOT_SHIFT,
    SUSCEPTIBLE,
    Buffers,
    Calendar,
    Extras,
    clear_mark,
    count,
    lanes_at,
    mark,
)
from covidray.epidemic.kernel.courses import age_of
from covidray.epidemic.kernel.draws import LOW_HALF, at, draw, quarter, signed
from covidray.epidemic.kernel.intrinsics import branchless_select, holds_bytes, keep_apart, prefetch
from covidray.epidemic.kernel.tables import (
    FIRST_RESTRICTION,
    REGIME_STEP,
    THINNING_LEVELS,
    TIER_SHIFT,
    VARIANT,
    ContactRates,
    Days,
    Features,
    NaturalHistory,
)
from covidray.epidemic.kernel.testing import allowance
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper, phase

OUTSIDE = -1


@helper
def transmit(
    contacts: Contacts,
    course: NaturalHistory,
    buffers: Buffers,
    extras: Extras | None,
    days: Days,
    row: int,
    key: int,
    today: int,
) -> None:
    """Thin today's candidates, and expose the people whom the rest reach."""
    page = today & (len(buffers.calendar.filled) - 1)
    if not buffers.calendar.filled[page]:
        return
    # Only what it reads: every array that is passed costs a copy of its shape.
    kept = _thin_by_action(
        contacts.members, buffers.calendar, buffers.marks, buffers.visit_lanes, days, row, page
    )
    if buffers.cursor[FRESH] + kept >= len(buffers.exposures):
        buffers.cursor[FULL] = NO_CALENDAR_ROOM
    elif extras is None:
        _expose_susceptible(buffers, page, kept, today)
    else:
        kept = _thin_by_susceptibility(contacts, course, buffers, extras, page, kept, key, today)
        if _needs_no_thinning(extras.features):
            _expose_susceptible(buffers, page, kept, today)
            return
        # Of two variants that reach someone on one day, the later to arrive takes hold.
        variants = extras.features.variants
        for variant in range(len(variants.day) - 1, -1, -1):
            if variants.day[variant] <= today:
                _thin_by_features(buffers, extras, page, kept, variant, key, today)


@helper
def _needs_no_thinning(features: Features) -> bool:
    measures = features.vaccines.used or features.tests.used or len(features.restrictions.salts) > 0
    return not measures and len(features.variants.day) == 1 and features.biology.late_load == 1


@phase
def _thin_by_action(
    members: Array,
    calendar: Calendar,
    marks: Array,
    visit_lanes: Array,
    days: Days,
    row: int,
    page: int,
) -> int:
    """Thin the candidates by each lane's action, and return how many are kept.

    It has no branches, so that the reads of scattered memory overlap. Slots become people.
    """
    keep_apart()
    one_lane = holds_bytes(marks)
    words = calendar.words[page]
    linked = len(calendar.sources) > 0
    keep, kept, filled = days.keep[days.regimes[row, 0]], 0, calendar.filled[page]
    under, limits = days.lanes[row], days.keep_by_channel.flat
    calendar.filled[page] = 0
    _prefetch_first(members, words, filled)
    for index in range(filled):
        prefetch(members, words[at(min(index + PREFETCH_AHEAD, filled - 1))] >> SLOT_SHIFT)
        word = words[at(index)]
        channel = at(word >> CHANNEL_SHIFT & CHANNEL_MASK)
        thinning = word & (THINNING_LEVELS - 1)
        words[at(kept)] = members[at(word >> SLOT_SHIFT)] << SLOT_SHIFT | word & LOW_HALF
        if linked:
            calendar.sources[page, at(kept)] = calendar.sources[page, at(index)]
        if one_lane:
            kept += thinning < keep[channel]
            continue
        lanes = 0
        for choice in range(0, len(under), REGIME_STEP):
            for offset in range(REGIME_STEP):
                is_kept = thinning < limits[channel * at(len(under)) + at(choice + offset)]
                lanes |= branchless_select(is_kept, under[at(choice + offset)], 0)
        lanes &= visit_lanes[at(calendar.sources[page, at(index)])]
        calendar.kept_lanes[at(kept)] = lanes
        kept += lanes != 0
    return kept


@helper
def _expose_susceptible(buffers: Buffers, page: int, kept: int, today: int) -> None:
    """Expose the susceptible. To spare a branch, a miss is overwritten by the next exposure."""
    words = buffers.calendar.words[page]
    is_open = buffers.marks[SUSCEPTIBLE]
    fresh = buffers.cursor[FRESH]
    _prefetch_first(is_open, words, kept)
    for index in range(kept):
        prefetch(is_open, words[at(min(index + PREFETCH_AHEAD, kept - 1))] >> SLOT_SHIFT)
        person = at(words[at(index)] >> SLOT_SHIFT)
        lanes = is_open[person] & lanes_at(buffers.marks, buffers.calendar.kept_lanes, index)
        is_open[person] ^= lanes
        exposure = buffers.exposures[at(fresh)]
        exposure.person, exposure.lanes, exposure.variant = person, lanes, 0
        if buffers.recording:
            exposure.source, exposure.day = buffers.calendar.sources[page, index], today
            exposure.layer = layer_of(words[at(index)])
        fresh += lanes != 0
    buffers.cursor[FRESH] = fresh


@helper
def _prefetch_first(array: Array, words: Array, count: int) -> None:
    """Prefetch the rows that a loop's look ahead passes over: most of all, in a small region."""
    for index in range(min(count, PREFETCH_AHEAD)):
        prefetch(array, words[at(index)] >> SLOT_SHIFT)


@helper
def layer_of(word: int) -> Any:
    return at(word >> CHANNEL_SHIFT & (1 << TIER_SHIFT) - 1)


@phase
def _thin_by_susceptibility(
    contacts: Contacts,
    course: NaturalHistory,
    buffers: Buffers,
    extras: Extras,
    page: int,
    candidates: int,
    key: int,
    today: int,
) -> int:
    """Thin the candidates by susceptibility and season, and return how many are kept."""
    keep_apart()
    biology, calendar, kept = extras.features.biology, buffers.calendar, 0
    words = calendar.words[page]
    sources = calendar.sources[page]
    is_open = buffers.marks[SUSCEPTIBLE]
    may_escape = biology.reinfects and len(extras.features.variants.day) > 1
    ages = course.ages if len(course.ages) else contacts.age
    stream = draws.day_stream(key, today, draws.THINNING)
    season = biology.season[today % len(biology.season)]
    _prefetch_first(is_open, words, candidates)
    _prefetch_first(ages, words, candidates)
    for index in range(candidates):
        coming = words[at(min(index + PREFETCH_AHEAD, candidates - 1))] >> SLOT_SHIFT
        prefetch(is_open, coming)
        prefetch(ages, coming)
        word = words[at(index)]
        target = at(word >> SLOT_SHIFT)
        lanes = signed(is_open[target])
        if may_escape:
            lanes |= mark(buffers.marks, RECOVERED, target)
        lanes &= lanes_at(buffers.marks, calendar.kept_lanes, index)
        words[at(kept)], sources[at(kept)] = word, sources[at(index)]
        if not holds_bytes(buffers.marks):
            calendar.kept_lanes[at(kept)] = lanes
        share = season * biology.susceptibility[at(ages[target])]
        kept += (lanes != 0) & (quarter(draw(stream, word), 1) < share)
    return kept


@phase
def _thin_by_features(
    buffers: Buffers, extras: Extras, page: int, kept: int, variant: int, key: int, today: int
) -> None:
    """Thin one variant's candidates by viral load, vaccines and measures, and expose the rest."""
    keep_apart()
    features, calendar, marks = extras.features, buffers.calendar, buffers.marks
    biology, words = features.biology, calendar.words[page]
    stream = draws.day_stream(key, today, draws.THINNING)
    escape = features.variants.escape[variant]
    only_one = len(features.variants.day) == 1 and biology.late_load == 1
    for index in range(kept):
        prefetch(buffers.visits, calendar.sources[page, at(min(index + PREFETCH_AHEAD, kept - 1))])
        word = words[at(index)]
        target, bits = word >> SLOT_SHIFT, draw(stream, word)
        lanes = mark(marks, SUSCEPTIBLE, target)
        if escape > 0 and quarter(bits, 0) < escape:
            lanes |= mark(marks, RECOVERED, target) & ~mark(marks, IMMUNE_TO + variant, target)
        lanes &= lanes_at(marks, calendar.kept_lanes, index)
        source = calendar.sources[page, index]
        visit = buffers.visits[at(source)]
        if not only_one:
            is_late = biology.late_load < 1 and today >= visit.late
            lanes *= visit.profile // VARIANT == variant
            lanes *= not is_late or quarter(draw(bits, 1), 0) < biology.late_load
        if features.vaccines.used and quarter(bits, 2) < features.vaccines.efficacy * (1 - escape):
            lanes &= ~mark(marks, features.vaccines.plane, target)
        lanes &= ~prevented_lanes(buffers, extras, visit.person, target, layer_of(word), bits)
        if lanes:
            expose(buffers, target, lanes, variant, source, layer_of(word), today)


@helper
def prevented_lanes(
    buffers: Buffers, extras: Extras, source: int, target: int, layer: int, bits: Any
) -> int:
    """Return the lanes in which isolation, quarantine or a restriction prevents this contact."""
    features, marks, apart = extras.features, buffers.marks, 0
    if features.tests.used:
        more = draw(bits, 0)
        factor = features.tracers.quarantined[layer]
        apart |= mark(marks, ISOLATED, source) * (
            quarter(bits, 3) >= features.tests.isolated[layer]
        )
        apart |= mark(marks, QUARANTINED, source) * (quarter(more, 0) >= factor)
        own = quarter(more, features.tracers.at_both_ends)
        apart |= mark(marks, QUARANTINED, target) * (own >= factor)
    restrictions = features.restrictions
    if len(restrictions.salts):
        either = restrictions.members[at(source)] | restrictions.members[at(target)]
        for number in range(len(restrictions.salts)):
            share = quarter(draw(bits, restrictions.salts[number]), 0)
            if either >> number & 1 and share >= restrictions.factors[number, layer]:
                apart |= extras.feature_state.on[FIRST_RESTRICTION + number]
    return apart


@helper
def expose(
    buffers: Buffers, person: int, lanes: int, variant: int, source: int, layer: Any, today: int
) -> None:
    """Record an exposure, in lanes in which the person is susceptible to this variant."""
    cursor = buffers.cursor
    if cursor[FRESH] + 1 >= len(buffers.exposures):
        cursor[FULL] = NO_CALENDAR_ROOM
        return
    escaped = lanes & ~mark(buffers.marks, SUSCEPTIBLE, person)
    if escaped:
        clear_mark(buffers.marks, RECOVERED, person, escaped)
        count(buffers, today, ESCAPED, escaped, 1)
    clear_mark(buffers.marks, SUSCEPTIBLE, person, lanes)
    exposure = buffers.exposures[at(cursor[FRESH])]
    exposure.person, exposure.lanes, exposure.variant = person, lanes, variant
    exposure.source, exposure.layer, exposure.day = source, layer, today
    cursor[FRESH] += 1


@helper
def import_cases(
    contacts: Contacts,
    course: NaturalHistory,
    spread: ContactRates,
    buffers: Buffers,
    extras: Extras | None,
    lanes: int,
    key: int,
    today: int,
) -> None:
    """Expose people from outside the city. They carry the variant that arrived last."""
    newest = 0
    if extras is not None:
        variants = extras.features.variants
        for variant in range(1, len(variants.day)):
            newest = variant if variants.day[variant] <= today else newest
            if variants.day[variant] == today:
                stream = draws.day_stream(key, today, draws.ARRIVALS - variant)
                for number in range(variants.people[variant]):
                    waiting = _import_one(
                        buffers, SUSCEPTIBLE, lanes, stream, number, variant, today
                    )
                    if variants.escape[variant] > 0:
                        _import_one(buffers, RECOVERED, waiting, stream, number, variant, today)
    stream = draws.import_stream(key, today)
    size = buffers.marks.shape[1]
    person = draws.next_at_random(stream, spread.leak_rate, -1, size) if spread.leak_rate else size
    while person < size:
        reached = lanes & mark(buffers.marks, SUSCEPTIBLE, person)
        if extras is not None:
            bits = draw(draws.day_stream(key, today, draws.LEAK_THINNING), person)
            reached &= unprotected_lanes(contacts, course, buffers, extras, person, newest, bits)
        if reached:
            expose(buffers, person, reached, newest, OUTSIDE, OUTSIDE, today)
        person = draws.next_at_random(stream, spread.leak_rate, person, size)
    for number in range(allowance(spread.imports_per_day, today)):
        if _import_one(buffers, SUSCEPTIBLE, lanes, stream, number, newest, today) == lanes:
            break


@helper
def unprotected_lanes(
    contacts: Contacts,
    course: NaturalHistory,
    buffers: Buffers,
    extras: Extras,
    person: int,
    variant: int,
    bits: Any,
) -> int:
    """Return the lanes in which neither age nor a vaccine stops this exposure."""
    features = extras.features
    if quarter(bits, 0) >= features.biology.susceptibility[age_of(contacts, course, person)]:
        return 0
    efficacy = features.vaccines.efficacy * (1 - features.variants.escape[variant])
    protects = features.vaccines.used and quarter(bits, 1) < efficacy
    return ~mark(buffers.marks, features.vaccines.plane, person) if protects else -1


@helper
def _import_one(
    buffers: Buffers, plane: int, lanes: int, stream: Any, number: int, variant: int, today: int
) -> int:
    """Expose someone of `plane` at random in each lane. Returns the lanes that had nobody."""
    waiting, attempt, nobody = lanes, 0, 0
    while waiting:
        if attempt < draws.IMPORT_ATTEMPTS:
            person = draws.import_attempt(stream, number, attempt, buffers.marks.shape[1])
            served = waiting & mark(buffers.marks, plane, person)
            attempt += 1
        else:
            served = waiting & -waiting
            person = draws.pick_by_counting(stream, number, buffers.marks[plane], served)
        waiting ^= served
        if person < 0:
            nobody |= served
        elif served:
            expose(buffers, person, served, variant, OUTSIDE, OUTSIDE, today)
    return nobody
