"""Drawing the transmissions that a stay in a stage may cause, and filing them under their days.

These candidates are a Poisson process, which `transmission` thins (Lewis and Shedler 1979). It goes
in short passes over a batch: a mispredicted branch costs more than a whole pass.
"""

from typing import Any

import numpy as np

from covidray.city.network import COUNT, START, Contacts
from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.buffers import (
    CHANNEL_SHIFT,
    FULL,
    NO_CALENDAR_ROOM,
    ROWS,
    SLOT_SHIFT,
    Batch,
    Calendar,
)
from covidray.epidemic.kernel.draws import FIRST_CANDIDATE, HIGHER_TIERS, at, draw, signed
from covidray.epidemic.kernel.intrinsics import BLOCK, keep_apart, prefetch, write_steps
from covidray.epidemic.kernel.tables import THINNING_LEVELS, TIER_SHIFT, ContactRates
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper, phase

WORDS_AHEAD = 16  # two cache lines: the processor cannot follow so many pages by itself
POINT_BITS = 40  # of a candidate's draw, which choose its day and contact. The rest thin it


@phase
def file_batch(
    contacts: Contacts,
    spread: ContactRates,
    batch: Batch,
    calendar: Calendar,
    cursor: Array,
    last_exposure: int,
) -> None:
    """Draw the candidates of the batch's visits into the calendar, and empty the batch."""
    keep_apart()
    size, cursor[ROWS] = cursor[ROWS], 0
    _sum_rates(contacts, spread.rates, batch, size)
    for tier in range(spread.tiers):
        if tier:  # from streams of their own, so that they disturb no other draw
            for row in range(size):
                batch.streams[row] = draw(batch.rows[row].stream, HIGHER_TIERS - tier)
                batch.means[row] *= min(tier, 2)
        if _count(batch, size) > calendar.words.shape[1] - _fullest(calendar.filled):
            cursor[FULL] = NO_CALENDAR_ROOM
            return
        row, number = 0, 0
        while row < size:
            listed, row, number = _list(batch, size, row, number)
            if len(calendar.kept_lanes):  # only plans have a horizon
                listed = _keep_before(batch, listed, last_exposure)
            _place(contacts.weight_before, spread.rates, batch, listed, tier)
            _file(batch, calendar, listed)


@helper
def _sum_rates(contacts: Contacts, rates: Any, batch: Batch, size: int) -> None:
    """Lay each person's contacts along a line, each as long as its rate."""
    windows, running = contacts.windows.flat, contacts.weight_before
    layers = contacts.windows.shape[1]
    for index in range(size):
        row, total = batch.rows[at(index)], 0.0
        for layer in range(len(rates)):
            if layer >= layers:
                row.before[layer] = np.inf
                continue
            window = 2 * (layers * row.person + layer)
            start = windows[at(window + START)]
            count = windows[at(window + COUNT)]
            row.before[layer], row.rate[layer] = total, rates[layer]
            row.start[layer], row.last[layer] = start, start + count - 1
            reach = running[at(start + count)] - running[at(start)] if len(running) else count
            total += rates[layer] * reach
        row.scale = total / 2.0**POINT_BITS
        batch.streams[at(index)], batch.means[at(index)] = (
            row.stream,
            total * row.days * row.strength,
        )


@helper
def _count(batch: Batch, size: int) -> int:
    """Draw each row's Poisson number of candidates, and return their sum."""
    streams, means, counts = batch.streams, batch.means, batch.counts
    for row in range(size):
        counts[at(row)] = draws.count_few_candidates(means[at(row)], streams[at(row)])
    total = 0
    for row in range(size):
        if counts[at(row)] == draws.UNROLLED_TERMS:
            counts[at(row)] = draws.count_candidates(means[at(row)], streams[at(row)])
        total += counts[at(row)]
    return total


@helper
def _list(batch: Batch, size: int, row: int, number: int) -> tuple[int, int, int]:
    """List candidates' owners and draws from that one on. Return how many, and where to go on.

    A whole block is written for each, of which the next overwrites what is too many.
    """
    owners, bits, listed = batch.owners, batch.bits, 0
    while row < size and listed + BLOCK <= len(owners):
        stream = batch.streams[at(row)]
        left = batch.counts[at(row)] - number
        write_steps(bits, listed, draws.seek(stream, FIRST_CANDIDATE + number), draws.GOLDEN)
        write_steps(owners, listed, row, 0)
        listed += min(left, BLOCK)
        row += left <= BLOCK
        number = (number + BLOCK) * (left > BLOCK)
    for index in range(listed):
        bits[at(index)] = draws.mix(bits[at(index)])
    return listed, row, number


@helper
def _keep_before(batch: Batch, listed: int, day: int) -> int:
    """Keep the listed candidates that fall before `day`."""
    kept = 0
    for index in range(listed):
        owner = batch.owners[at(index)]
        bits = batch.bits[at(index)]
        batch.owners[at(kept)], batch.bits[at(kept)] = owner, bits
        row = batch.rows[at(owner)]
        kept += row.first + (_scale_to_days(bits, row.days) >> POINT_BITS) < day
    return kept


@helper
def _scale_to_days(bits: Any, days: int) -> int:
    """Return the day within the visit, and in the bits below it a point on the line of contacts."""
    return signed(bits >> np.uint64(64 - POINT_BITS)) * days


@phase
def _place(weight_before: Array, rates: Any, batch: Batch, listed: int, tier: int) -> None:
    """Give each listed candidate its day, and its word: slot in `members`, channel and thinning."""
    keep_apart()
    for index in range(listed):
        row = batch.rows[at(batch.owners[at(index)])]
        bits = batch.bits[at(index)]
        scaled = _scale_to_days(bits, row.days)
        point = ((scaled & ((1 << POINT_BITS) - 1)) + 0.5) * row.scale
        layer = 0
        for later in range(1, len(rates)):
            layer += point >= row.before[later]
        reach = (point - row.before[at(layer)]) / row.rate[at(layer)]
        start, last = row.start[at(layer)], row.last[at(layer)]
        if len(weight_before):
            slot = _slot_by_weight(weight_before, start, last, reach)
        else:
            slot = min(start + signed(reach), last)
        channel = tier << TIER_SHIFT | layer
        thinning = signed(bits) & (THINNING_LEVELS - 1)
        batch.days[at(index)] = row.first + (scaled >> POINT_BITS)
        batch.bits[at(index)] = slot << SLOT_SHIFT | channel << CHANNEL_SHIFT | thinning


@phase
def _file(batch: Batch, calendar: Calendar, listed: int) -> None:
    keep_apart()
    words, sources, filled = calendar.words.flat, calendar.sources.flat, calendar.filled
    room = calendar.words.shape[1]
    linked = len(calendar.sources) > 0
    for index in range(listed):
        page = batch.days[at(index)] & (len(filled) - 1)
        position = filled[at(page)]
        filled[at(page)] = position + 1
        prefetch(calendar.words[at(page)], position + WORDS_AHEAD)
        words[at(page * room + position)] = batch.bits[at(index)]
        if linked:
            sources[at(page * room + position)] = batch.rows[at(batch.owners[at(index)])].visit


@helper
def _slot_by_weight(weight_before: Array, start: Any, end: Any, reach: float) -> Any:
    """Return the contact at which the running weight passes `reach`, by binary search."""
    first, last = signed(start), signed(end)
    wanted = weight_before[at(first)] + reach
    while first < last:
        middle = (first + last + 1) >> 1
        if weight_before[at(middle)] <= wanted:
            first = middle
        else:
            last = middle - 1
    return first


@helper
def _fullest(filled: Array) -> int:
    fullest = 0
    for page in range(len(filled)):
        fullest = max(fullest, filled[page])
    return fullest
