"""Drawing the transmissions that a stay in a stage may cause, and filing them under their days.

It goes in short passes over a batch: a mispredicted branch costs more than a whole pass.
"""

from typing import Any

from covidray.arrays import Array
from covidray.city.network import Contacts
from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.books import (
    CANDIDATES,
    CHANNEL_SHIFT,
    DAYS,
    FIRST,
    FULL,
    LUCK,
    MEAN,
    NO_CALENDAR_ROOM,
    PERSON,
    QUOTA,
    ROWS,
    SLOT_SHIFT,
    SOURCE,
    SPREADERS,
    STREAM,
    STRENGTH,
    TOTAL,
    Batch,
    Calendar,
)
from covidray.epidemic.kernel.draws import FIRST_CANDIDATE, HIGHER_TIERS, at, draw
from covidray.epidemic.kernel.tables import TIER_SHIFT, Spread
from covidray.jit import helper, phase


@phase
def file_batch(
    contacts: Contacts, spread: Spread, batch: Batch, calendar: Calendar, cursor: Array
) -> None:
    whole, real, size = batch.whole, batch.real, cursor[ROWS]
    cursor[ROWS] = 0
    for row in range(size):
        total = draws.sum_rates(contacts, spread.rates, whole[PERSON, row], batch.before[row])
        real[TOTAL, row], real[MEAN, row] = total, total * whole[DAYS, row] * real[STRENGTH, row]
        whole[LUCK, row] = whole[STREAM, row]
    for tier in range(spread.tiers):
        if tier:  # from streams of their own, so that they disturb no other draw
            for row in range(size):
                whole[LUCK, row] = draw(whole[STREAM, row], HIGHER_TIERS - tier)
                real[MEAN, row] *= min(tier, 2)
        candidates = _count_candidates(batch, size)
        if candidates > calendar.words.shape[1] - _fullest(calendar.filled):
            cursor[FULL] = NO_CALENDAR_ROOM
            return
        _file_candidates(contacts, spread.rates, batch, calendar, candidates, tier)


@helper
def _count_candidates(batch: Batch, size: int) -> int:
    whole, means = batch.whole, batch.real[MEAN]
    streams, counts = whole[LUCK], whole[CANDIDATES]
    for row in range(size):
        counts[row] = draws.count_few_candidates(means[row], streams[row])
    total, spreaders = 0, 0
    for row in range(size):
        if counts[row] == draws.FEW:
            counts[row] = draws.count_candidates(means[row], streams[row])
        total += counts[row]
        whole[SPREADERS, at(spreaders)], whole[QUOTA, at(spreaders)] = row, counts[row]
        spreaders += counts[row] > 0
    return total


@helper
def _file_candidates(
    contacts: Contacts, rates: Any, batch: Batch, calendar: Calendar, candidates: int, tier: int
) -> None:
    """Flat loops over the candidates of all the spreaders."""
    whole, filled, linked = batch.whole, calendar.filled, len(calendar.sources) > 0
    owners, bits, pages, packed = batch.drawn[0], batch.drawn[1], batch.drawn[2], batch.drawn[3]
    spreader, number = 0, 0
    while candidates:
        size = min(candidates, len(owners))
        candidates -= size
        for index in range(size):
            row = whole[SPREADERS, at(spreader)]
            owners[index] = row
            bits[index] = draw(whole[LUCK, at(row)], FIRST_CANDIDATE + number)
            more = (number + 1 - whole[QUOTA, at(spreader)]) >> 63  # all ones, or none
            spreader, number = spreader + 1 + more, (number + 1) & more
        for index in range(size):
            row = at(owners[index])
            offset, layer, slot, thinning = draws.draw_candidate(
                contacts,
                rates,
                batch.before[row],
                batch.real[TOTAL, row],
                whole[PERSON, row],
                whole[DAYS, row],
                at(bits[index]),
            )
            channel = tier << TIER_SHIFT | layer
            pages[index] = (whole[FIRST, row] + offset) & (len(filled) - 1)
            packed[index] = slot << SLOT_SHIFT | channel << CHANNEL_SHIFT | thinning
        for index in range(size):
            page = at(pages[index])
            position = filled[page]
            calendar.words[page, at(position)] = packed[index]
            if linked:
                calendar.sources[page, at(position)] = whole[SOURCE, at(owners[index])]
            filled[page] = position + 1


@helper
def _fullest(filled: Array) -> int:
    fullest = 0
    for page in range(len(filled)):
        fullest = max(fullest, filled[page])
    return fullest
