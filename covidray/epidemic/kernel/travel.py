"""A region's two ends of travel: the contacts that its cases make, and those that reach it."""

from covidray.city.network import Contacts
from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.buffers import (
    CHANNEL_MASK,
    CHANNEL_SHIFT,
    IMMUNE_TO,
    RECOVERED,
    SLOT_SHIFT,
    SUSCEPTIBLE,
    Buffers,
    Extras,
    mark,
)
from covidray.epidemic.kernel.draws import Bits, at, draw, quarter
from covidray.epidemic.kernel.intrinsics import keep_apart
from covidray.epidemic.kernel.tables import VARIANT, Days, Features, NaturalHistory
from covidray.epidemic.kernel.transmission import (
    OUTSIDE,
    expose,
    layer_of,
    prevented_lanes,
    unprotected_lanes,
)
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper, phase

HIGHEST_BIT = 63


@phase
def meet_visitors(
    contacts: Contacts,
    course: NaturalHistory,
    buffers: Buffers,
    extras: Extras | None,
    days: Days,
    day_number: int,
    key: int,
    today: int,
) -> None:
    """Expose random people to the cases of other regions. `day_number` counts within `days`."""
    keep_apart()
    size = buffers.marks.shape[1]
    row = min(day_number, len(days.regimes) - 1)
    arrivals = days.arrivals[min(day_number, len(days.arrivals) - 1)]
    elsewhere = contacts.windows.shape[1]  # as a layer: the one after the last
    for variant in range(len(arrivals) - 1, -1, -1):
        if arrivals[variant] <= 0:
            continue
        stream = draws.day_stream(key, today, draws.VISITORS - variant)
        rate = arrivals[variant] / size
        person = draws.next_at_random(stream, rate, -1, size)
        while person < size:
            bits = draw(stream, -1 - person)
            lanes = _open_to_travel(days, row, quarter(draw(bits, 0), 0))
            if extras is None:
                lanes &= mark(buffers.marks, SUSCEPTIBLE, person)
            else:
                lanes &= _at_risk(contacts, course, buffers, extras, person, variant, bits, today)
            if lanes:
                expose(buffers, person, lanes, variant, OUTSIDE, elsewhere, today)
            person = draws.next_at_random(stream, rate, person, size)


@helper
def _open_to_travel(days: Days, row: int, share: float) -> int:
    lanes = 0
    for choice in range(days.regimes.shape[1]):
        lanes |= days.lanes[row, choice] * (share < days.openness[days.regimes[row, choice]])
    return lanes


@helper
def _at_risk(
    contacts: Contacts,
    course: NaturalHistory,
    buffers: Buffers,
    extras: Extras,
    person: int,
    variant: int,
    bits: Bits,
    today: int,
) -> int:
    """Return the lanes in which a contact with this variant would infect the person."""
    features, marks = extras.features, buffers.marks
    if quarter(bits, 2) >= features.biology.season[today % len(features.biology.season)]:
        return 0
    lanes = mark(marks, SUSCEPTIBLE, person)
    if quarter(bits, 3) < features.variants.escape[variant]:
        immune = mark(marks, IMMUNE_TO + variant, person)
        lanes |= mark(marks, RECOVERED, person) & ~immune
    return lanes & unprotected_lanes(contacts, course, buffers, extras, person, variant, bits)


@helper
def count_outgoing(
    contacts: Contacts,
    buffers: Buffers,
    extras: Extras | None,
    travelling: int,
    key: int,
    today: int,
    outgoing: Array,
) -> None:
    """Set `outgoing`, by variant, to today's candidates before any action thins them.

    `travelling` has a bit for each layer that counts. Tiers above the first have none.
    """
    page = today & (len(buffers.calendar.filled) - 1)
    words, filled = buffers.calendar.words[page], buffers.calendar.filled[page]
    outgoing[:] = 0
    if extras is not None and _cases_differ(extras.features):
        stream = draws.day_stream(key, today, draws.OUTGOING)
        for index in range(filled):
            word = words[at(index)]
            if _travels(word, travelling):
                visit = buffers.visits[at(buffers.calendar.sources[page, index])]
                bits = draw(stream, word)
                late_load = extras.features.biology.late_load
                is_lost = today >= visit.late and quarter(draw(bits, 1), 0) >= late_load
                # The contact at home stands in for the one elsewhere, as to quarantine and ages.
                target = contacts.members[at(word >> SLOT_SHIFT)]
                apart = prevented_lanes(buffers, extras, visit.person, target, layer_of(word), bits)
                outgoing[visit.profile // VARIANT] += not (is_lost or apart & 1)
        return
    total = 0
    for index in range(filled):
        total += _travels(words[at(index)], travelling)
    outgoing[0] = total


@helper
def _travels(word: int, travelling: int) -> int:
    return travelling >> min(word >> CHANNEL_SHIFT & CHANNEL_MASK, HIGHEST_BIT) & 1


@helper
def _cases_differ(features: Features) -> bool:
    has_measures = features.tests.used or len(features.restrictions.salts) > 0
    return has_measures or len(features.variants.day) > 1 or features.biology.late_load < 1
