"""Regions side by side: each runs its own day, after they have exchanged that day's contacts."""

from typing import NamedTuple

from covidray.city.network import Contacts
from covidray.epidemic.kernel.buffers import FULL, Buffers, Extras, InitialCases
from covidray.epidemic.kernel.days import advance
from covidray.epidemic.kernel.intrinsics import load_borrowed, store_borrowed
from covidray.epidemic.kernel.tables import ContactRates, Days, NaturalHistory
from covidray.epidemic.kernel.travel import count_outgoing
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper, lean_kernel


class Part(NamedTuple):
    """A region's arguments to `advance`. Of its `days`, only the tables by action are read."""

    contacts: Contacts
    course: NaturalHistory
    spread: ContactRates
    buffers: Buffers
    extras: Extras | None
    opening: InitialCases
    days: Days
    key: int
    travelling: int  # as in `count_outgoing`


class Exchange(NamedTuple):
    sent: Array  # float64 (from, to): contacts there for each candidate here
    actions: Array  # int64 (regions, days, 1)
    arrivals: Array  # float64 (regions, days, variants): they are written
    outgoing: Array  # float64 (variants,): scratch space, like the next
    incoming: Array  # float64 (variants, regions)


@lean_kernel
def pack_part(part: Part, like: Part, row: Array) -> int:
    """Write it into a row of bytes, if that is long enough, and return how long it must be.

    A numba list would count references to each of its fifty arrays, for every region and day.
    """
    return store_borrowed(row, part, like)


@lean_kernel
def advance_together(parts: Array, like: Part, exchange: Exchange, first_day: int) -> int:
    """Run the regions day by day, and return the days run: all, unless buffers ran out of room.

    `parts` has a row for each region, packed from a `Part` with the same types as `like`.
    """
    days = exchange.actions.shape[1]
    for number in range(days):
        today = first_day + number
        exchange.incoming[:] = 0
        for region in range(len(parts)):
            _send(load_borrowed(parts[region], like), region, exchange, number, today)
        is_full = False
        for region in range(len(parts)):
            part = load_borrowed(parts[region], like)
            tables = part.days
            for variant in range(len(exchange.incoming)):
                exchange.arrivals[region, number, variant] = exchange.incoming[variant, region]
            plan = Days(
                tables.keep,
                tables.switches,
                exchange.actions[region][number : number + 1],
                tables.lanes,
                tables.keep_by_channel,
                exchange.arrivals[region][number : number + 1],
                tables.openness,
            )
            advance(
                part.contacts, part.course, part.spread, part.buffers, part.extras, part.opening,
                plan, part.key, today + 1,
            )  # fmt: skip
            is_full |= part.buffers.cursor[FULL] != 0
        if is_full:
            return number + 1
    return days


@helper
def _send(part: Part, region: int, exchange: Exchange, number: int, today: int) -> None:
    outgoing = exchange.outgoing
    count_outgoing(
        part.contacts, part.buffers, part.extras, part.travelling, part.key, today, outgoing
    )
    openness = part.days.openness[exchange.actions[region, number, 0]]
    for variant in range(len(outgoing)):
        leaving = outgoing[variant] * openness
        if leaving:
            for other in range(len(exchange.sent)):
                exchange.incoming[variant, other] += leaving * exchange.sent[region, other]
