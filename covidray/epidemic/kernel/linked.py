"""Regions side by side: each runs its own day, after they have exchanged that day's contacts."""

from typing import Any, NamedTuple

from numba.typed import List

from covidray.arrays import Array
from covidray.city.network import Contacts
from covidray.epidemic.kernel.books import FULL, Books, Extras, Opening
from covidray.epidemic.kernel.days import advance
from covidray.epidemic.kernel.tables import Course, Days, Spread
from covidray.epidemic.kernel.travel import count_outgoing
from covidray.jit import kernel


class Part(NamedTuple):
    """A region's arguments to `advance`. Of its `days`, only the tables by action are read."""

    contacts: Contacts
    course: Course
    spread: Spread
    books: Books
    extras: Extras | None
    opening: Opening
    days: Days
    key: int
    travelling: int  # as in `count_outgoing`


class Exchange(NamedTuple):
    sent: Array  # float64 (from, to): contacts there for each candidate here
    actions: Array  # int64 (regions, days, 1)
    arrivals: Array  # float64 (regions, days, variants): they are written
    outgoing: Array  # float64 (variants,): scratch space, like the next
    incoming: Array  # float64 (variants, regions)


@kernel
def listed(first: Part) -> Any:
    """Here, since numba would compile its list's own methods anew in each process."""
    parts = List()
    parts.append(first)
    return parts


@kernel
def put_part(parts: Any, region: int, part: Part) -> None:
    if region < len(parts):
        parts[region] = part
    else:
        parts.append(part)


@kernel
def advance_together(parts: Any, exchange: Exchange, first_day: int) -> int:
    """Returns how many days were run: all, unless some region's books ran out of room."""
    days = exchange.actions.shape[1]
    for number in range(days):
        today = first_day + number
        exchange.incoming[:] = 0
        for region in range(len(parts)):
            _send(parts[region], region, exchange, number, today)
        is_full = False
        for region in range(len(parts)):
            part = parts[region]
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
                part.contacts, part.course, part.spread, part.books, part.extras, part.opening,
                plan, part.key, today + 1,
            )  # fmt: skip
            is_full |= part.books.cursor[FULL] != 0
        if is_full:
            return number + 1
    return days


@kernel
def _send(part: Part, region: int, exchange: Exchange, number: int, today: int) -> None:
    outgoing = exchange.outgoing
    count_outgoing(
        part.contacts, part.books, part.extras, part.travelling, part.key, today, outgoing
    )
    openness = part.days.openness[exchange.actions[region, number, 0]]
    for variant in range(len(outgoing)):
        leaving = outgoing[variant] * openness
        if leaving:
            for other in range(len(exchange.sent)):
                exchange.incoming[variant, other] += leaving * exchange.sent[region, other]
