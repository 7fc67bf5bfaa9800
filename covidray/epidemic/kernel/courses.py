"""A case's way through the stages. It is drawn on exposure, as far as nothing can yet change it."""

import math
from typing import Any, NamedTuple

from covidray.base.ages import DECADE, UNKNOWN_AGE
from covidray.city.network import Contacts
from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.buffers import (
    AGE_BAND_COUNT,
    ENDED,
    FIRST_ARROW,
    FULL,
    LIVE,
    MAX_STEPS,
    NEVER,
    NO_VISIT_ROOM,
    PAUSED,
    ROWS,
    VISITS,
    Buffers,
    Extras,
    count,
)
from covidray.epidemic.kernel.draws import Bits, at, draw, high_half, low_half, signed
from covidray.epidemic.kernel.events import schedule
from covidray.epidemic.kernel.intrinsics import holds_bytes
from covidray.epidemic.kernel.tables import (
    NO_BED,
    NO_POOL,
    NO_ROW,
    UNDETECTABLE,
    Biology,
    NaturalHistory,
)
from covidray.numerics.jit import helper

LONGEST_FORESIGHT = 64  # stages
ROUNDING = 1e-9  # so that a product that is whole but for rounding is not rounded up


class Case(NamedTuple):
    person: int
    lanes: int
    stream: Bits
    band: int  # of age
    profile: int
    strength: float  # of its transmission, whatever the stage
    own: int  # these three as in a visit
    since: int
    late: int


class Step(NamedTuple):
    """A stay in a stage, and the exit that ends it."""

    stage: int
    depth: int  # how many stages came before
    first: int
    until: int
    arrow: int


@helper
def _with_fields(case: Case, profile: int, since: int, late: int) -> Case:
    """Return the case with these fields. numba has no `_replace`."""
    return Case(
        case.person, case.lanes, case.stream, case.band, profile, case.strength, case.own,
        since, late,
    )  # fmt: skip


@helper
def age_of(contacts: Contacts, course: NaturalHistory, person: int) -> Any:
    return at(course.ages[at(person)] if len(course.ages) else contacts.age[at(person)])


@helper
def draw_step(course: NaturalHistory, case: Case, stage: int, depth: int, first: int) -> Step:
    """Return a stay and its exit. The first three depths use the thesis's stages' draws."""
    arrow = signed(course.stages[at(stage)].first_exit)
    last = arrow + course.stages[at(stage)].exits - 1
    if last > arrow:
        half = high_half(draw(case.stream, draws.exit_position(depth)))
        for earlier in range(arrow, last):
            arrow += half >= course.limits[at(case.profile), at(case.band), at(earlier)]
    bits = draw(case.stream, draws.stay_position(depth))
    half = low_half(bits) if depth == 1 else high_half(bits)
    way_out = course.exits[at(arrow)]
    days = draws.from_alias(course.stays, way_out.start, way_out.size, half)
    return Step(stage, depth, first, first + days, arrow)


@helper
def redraw_step(course: NaturalHistory, case: Case, stage: int, clock: int, today: int) -> Step:
    """Return the stay of someone in a snapshot, drawn again given the days already spent."""
    depth = signed(course.stages[stage].depth)
    if course.knows_days_left:
        arrow = draw_step(course, case, stage, depth, today).arrow
        return Step(stage, depth, today, today + clock, arrow)
    least = clock + course.shift
    first_exit = signed(course.stages[stage].first_exit)
    # Having stayed so long makes the exits with longer stays likelier.
    arrow, total = first_exit, 0.0
    for each in range(first_exit, first_exit + course.stages[stage].exits):
        limits = course.limits[case.profile, case.band]
        weight = float(limits[each] - (limits[each - 1] if each > first_exit else 0))
        weight *= _survival(course, each, least)
        total += weight
        if draws.uniform(draw(case.stream, draws.REDRAWN_EXITS - each)) * total < weight:
            arrow = each
    level = draws.uniform(draw(case.stream, draws.REDRAWN_STAY)) * _survival(course, arrow, least)
    days = least
    while _survival(course, arrow, days + 1) > level:
        days += 1
    return Step(stage, depth, today - clock, today - clock + days, arrow)


@helper
def _survival(course: NaturalHistory, arrow: Any, days: int) -> float:
    way_out = course.exits[at(arrow)]
    return course.survival[at(way_out.start + days)] if days < way_out.size else 0.0


@helper
def with_early_load(course: NaturalHistory, biology: Biology, case: Case, step: Step) -> Case:
    """Return the case with the days of its early viral load: a share of its infectious days."""
    since, last = case.since, step.first
    for _ in range(LONGEST_FORESIGHT):
        if course.stages[at(step.stage)].strength > 0 and step.until > step.first:
            since = step.first if since == NEVER else since
            last = step.until
        stage = signed(course.exits[at(step.arrow)].target)
        if stage >= len(course.stages):
            break
        step = draw_step(course, case, stage, step.depth + 1, step.until)
    infectious_days = max(last - since, 0)
    early = math.ceil(min(biology.early_share * infectious_days, biology.early_days) - ROUNDING)
    return _with_fields(case, case.profile, since, since + early)


@helper
def follow(
    contacts: Contacts,
    course: NaturalHistory,
    buffers: Buffers,
    extras: Extras | None,
    case: Case,
    step: Step,
    today: int,
) -> None:
    """Record `step` and those after it, and queue the ones that transmit."""
    cursor = buffers.cursor
    if cursor[VISITS] + MAX_STEPS > len(buffers.visits):
        cursor[FULL] = NO_VISIT_ROOM
        return
    for number in range(1, MAX_STEPS + 1):
        visit = _record(course, buffers, case, step, today)
        shown = step.until - course.shift
        way_out = course.exits[at(step.arrow)]
        count(buffers, shown, FIRST_ARROW + step.arrow, case.lanes, 1)
        if way_out.by_age != NO_ROW:
            count(buffers, shown, way_out.by_age + _decade(contacts, case.person), case.lanes, 1)
        stage = signed(way_out.target)
        if extras is not None:
            if not _goes_on(course, buffers, extras, case, step, visit, number, today):
                return
            with_bed = case.profile & ~NO_BED  # a refusal holds for its own stage alone
            case = _with_fields(case, with_bed, case.since, case.late)
        if stage >= len(course.stages) or shown - buffers.first_day >= len(buffers.tally) - 1:
            return
        step = draw_step(course, case, stage, step.depth + 1, step.until)


@helper
def _record(course: NaturalHistory, buffers: Buffers, case: Case, step: Step, today: int) -> int:
    """Write the step as a visit, queue it if it transmits, and return its index."""
    cursor = buffers.cursor
    index = cursor[VISITS]
    cursor[VISITS] = index + 1
    visit = buffers.visits[at(index)]
    visit.person, visit.first, visit.until = case.person, step.first, step.until
    visit.since, visit.late = case.since, case.late
    visit.stage, visit.profile, visit.own = step.stage, case.profile, case.own
    if not holds_bytes(buffers.marks):
        buffers.visit_lanes[at(index)] = case.lanes
    strength = course.stages[at(step.stage)].strength
    first = max(step.first, today)
    if strength > 0 and first < buffers.last_exposure:
        row = buffers.batch.rows[at(cursor[ROWS])]
        cursor[ROWS] += step.until > first
        row.person = case.person
        row.visit = index
        row.first = first
        row.days = step.until - first
        row.stream = draws.candidate_stream(case.stream, step.depth)
        row.strength = strength * case.strength
    return index


@helper
def _goes_on(
    course: NaturalHistory,
    buffers: Buffers,
    extras: Extras,
    case: Case,
    step: Step,
    visit: int,
    steps_taken: int,
    today: int,
) -> bool:
    """Return whether the next stage can be drawn now. If not, file an event for its day."""
    features, feature_state = extras
    if features.tests.used and course.stages[at(step.stage)].sign != UNDETECTABLE:
        feature_state.live[at(buffers.cursor[LIVE])] = visit
        buffers.cursor[LIVE] += 1
    stage = course.exits[at(step.arrow)].target
    ends = stage >= len(course.stages)
    if not ends:
        coming = course.stages[at(stage)]
        within_calendar = step.until + coming.longest - today < len(buffers.calendar.filled)
        if coming.pool == NO_POOL and within_calendar and steps_taken < MAX_STEPS:
            return True
    if features.follows_ends or not ends:
        day = step.until - course.shift
        kind = ENDED if ends else PAUSED
        event = schedule(buffers, feature_state, day, kind, case.person, case.lanes)
        event.value = stage
        event.visit = visit
        event.depth = step.depth + 1
        event.stream, event.strength = case.stream, case.strength
    return False


@helper
def _decade(contacts: Contacts, person: int) -> Any:
    age = signed(contacts.age[at(person)])
    return AGE_BAND_COUNT - 1 if age == UNKNOWN_AGE else min(age // DECADE, AGE_BAND_COUNT - 2)
