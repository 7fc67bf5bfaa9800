"""Reading an episode's present out of its buffers, without the future that they also hold."""

from covidray.epidemic.kernel.buffers import (
    ACTIVE_COLUMNS,
    CLOCK,
    DAY,
    EVENT_KINDS,
    FREED,
    NEVER,
    NO_EVENT,
    OLDEST,
    OWN,
    PERSON,
    PROFILE,
    QUARANTINED,
    RESULT,
    SINCE,
    STAGE,
    VISITS,
    FeatureState,
)
from covidray.epidemic.kernel.draws import at
from covidray.numerics.arrays import Array
from covidray.numerics.jit import lean_kernel


@lean_kernel
def list_active(
    visits: Array, cursor: Array, shift: int, knows_days_left: bool, active: Array
) -> None:
    """Write (person, stage, clock, profile, since, own) for each of yesterday evening's cases."""
    today, found = cursor[DAY], 0
    while cursor[OLDEST] < cursor[VISITS] and visits[cursor[OLDEST]].until - shift < today:
        cursor[OLDEST] += 1
    for index in range(cursor[OLDEST], cursor[VISITS]):
        visit, row = visits[at(index)], active[at(found)]
        row[PERSON], row[STAGE] = visit.person, visit.stage
        row[CLOCK] = visit.until - today if knows_days_left else today - visit.first
        row[ACTIVE_COLUMNS + PROFILE], row[ACTIVE_COLUMNS + OWN] = visit.profile, visit.own
        row[ACTIVE_COLUMNS + SINCE] = visit.since if visit.since - shift < today else NEVER
        found += (visit.first - shift < today) & (today <= visit.until - shift)


@lean_kernel
def list_notices(
    feature_state: FeatureState, marks: Array, first_day: int, today: int, notices: Array
) -> int:
    """Write (day, kind, person, value) for what the interventions have due; return how many."""
    found = 0
    for page in range(today - first_day, len(feature_state.heads)):
        for kind in range(RESULT, EVENT_KINDS):
            index, day = feature_state.heads[page, kind], first_day + page
            while index != NO_EVENT:
                event, row = feature_state.events[index], notices[found]
                row[0], row[1], row[2], row[3] = day, kind, event.person, event.value
                found += kind != FREED or (
                    marks[QUARANTINED, event.person] == 1
                    and feature_state.quarantined_until[event.person, 0] == day
                )
                index = event.next
    return found
