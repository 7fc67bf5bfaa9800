"""The day's changes of stage that could not be drawn ahead: who gets a bed, and who is done."""

from covidray.city.network import Contacts
from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.buffers import (
    AWAITING,
    BATCH,
    DEAD,
    DIAGNOSED,
    ENDED,
    EXPECTED_HARM,
    FULL,
    IMMUNE_TO,
    ISOLATED,
    ISOLATIONS,
    NO_EVENT,
    PAUSED,
    QUARANTINED,
    QUARANTINES,
    RECOVERED,
    REFUSED,
    ROWS,
    SUSCEPTIBLE,
    Buffers,
    Extras,
    add_to_lanes,
    clear_mark,
    count,
    lanes_with_some,
    page_of,
    set_mark,
)
from covidray.epidemic.kernel.candidates import file_batch
from covidray.epidemic.kernel.courses import Case, Step, age_of, draw_step, follow
from covidray.epidemic.kernel.draws import at, draw, signed
from covidray.epidemic.kernel.events import finish, place_in_line, sort_line, take_due
from covidray.epidemic.kernel.intrinsics import keep_apart
from covidray.epidemic.kernel.tables import NO_BED, NO_POOL, VARIANT, ContactRates, NaturalHistory
from covidray.epidemic.kernel.testing import let_out
from covidray.numerics.jit import helper, phase


@phase
def change_stages(
    contacts: Contacts,
    course: NaturalHistory,
    spread: ContactRates,
    buffers: Buffers,
    extras: Extras,
    key: int,
    today: int,
) -> None:
    """Free today's beds, give them out, and end the cases that are due."""
    keep_apart()
    feature_state, cursor = extras.feature_state, buffers.cursor
    leaving = feature_state.leaving[page_of(buffers, today)]
    for pool in range(len(leaving)):
        for lane in range(leaving.shape[1]):
            feature_state.free_beds[pool, lane] += leaving[pool, lane]
    # A stay of no days leads to another round.
    while feature_state.heads[page_of(buffers, today), PAUSED] != NO_EVENT:
        waiting = _line_up(course, buffers, extras, key, today)
        for place in range(waiting):
            _take_up(contacts, course, buffers, extras, feature_state.line[place, 1], today)
            if cursor[ROWS] >= BATCH or place == waiting - 1:
                file_batch(
                    contacts, spread, buffers.batch, buffers.calendar, cursor, buffers.last_exposure
                )
        if cursor[FULL]:
            return
    _end_cases(course, buffers, extras, today)


@helper
def hold_bed(
    course: NaturalHistory, buffers: Buffers, extras: Extras, case: Case, step: Step
) -> None:
    """Take a bed for the step's days, if it needs one and was given one."""
    pool = course.stages[at(step.stage)].pool
    feature_state = extras.feature_state
    holds = extras.features.beds.held_by_all or not case.profile & NO_BED
    if pool != NO_POOL and holds and step.until > step.first:
        add_to_lanes(feature_state.free_beds[pool], case.lanes, -1)
        add_to_lanes(
            feature_state.leaving[page_of(buffers, step.until - course.shift), pool], case.lanes, 1
        )


@helper
def _line_up(course: NaturalHistory, buffers: Buffers, extras: Extras, key: int, today: int) -> int:
    """Queue today's paused cases, and return how many. Patients keep a bed; the rest draw lots."""
    feature_state = extras.feature_state
    lots = draws.day_stream(key, today, draws.BED_LOTS)
    index = take_due(buffers, feature_state, today, PAUSED)
    length = 0
    while index != NO_EVENT:
        event = feature_state.events[at(index)]
        before = buffers.visits[at(event.visit)]
        same_pool = course.stages[before.stage].pool == course.stages[event.value].pool
        rank = 1 - (same_pool and not before.profile & NO_BED)
        feature_state.line[length, 0] = place_in_line(rank, draw(lots, event.person), event.person)
        feature_state.line[length, 1] = index
        index, length = event.next, length + 1
    if len(feature_state.free_beds):
        sort_line(feature_state.line, length)
    return length


@helper
def _take_up(
    contacts: Contacts,
    course: NaturalHistory,
    buffers: Buffers,
    extras: Extras,
    index: int,
    today: int,
) -> None:
    """Go on with a paused case, with a bed in the lanes that have one, and without in the rest."""
    event = extras.feature_state.events[at(index)]
    before = buffers.visits[at(event.visit)]
    person = signed(event.person)
    stage = signed(event.value)
    depth = signed(event.depth)
    waiting, stream, strength = event.lanes, event.stream, event.strength
    finish(buffers, extras.feature_state, index)
    pool, refused = course.stages[stage].pool, 0
    if pool != NO_POOL:
        refused = waiting & ~lanes_with_some(extras.feature_state.free_beds[pool])
        count(buffers, today, REFUSED + course.stages[stage].intensive, refused, 1)
    band = signed(course.band_of_age[age_of(contacts, course, person)])
    if refused and len(course.harms):
        worse = at(before.profile | NO_BED)
        usual = at(before.profile & ~NO_BED)
        for kind in range(2):
            further = (
                course.harms[worse, band, stage, kind] - course.harms[usual, band, stage, kind]
            )
            count(buffers, today, EXPECTED_HARM + kind, refused, further)
    own, since, late = signed(before.own), signed(before.since), signed(before.late)
    for without_bed in range(2):
        lanes = refused if without_bed else waiting & ~refused
        if lanes:
            profile = (before.profile & ~NO_BED) | (without_bed * NO_BED)
            case = Case(person, lanes, stream, band, profile, strength, own, since, late)
            step = draw_step(course, case, stage, depth, today + course.shift)
            hold_bed(course, buffers, extras, case, step)
            follow(contacts, course, buffers, extras, case, step, today)


@helper
def _end_cases(course: NaturalHistory, buffers: Buffers, extras: Extras, today: int) -> None:
    features, feature_state, marks = extras.features, extras.feature_state, buffers.marks
    index = take_due(buffers, feature_state, today, ENDED)
    while index != NO_EVENT:
        event = feature_state.events[at(index)]
        person, lanes = event.person, event.lanes
        plane = (RECOVERED, DEAD, SUSCEPTIBLE)[event.value - len(course.stages)]
        set_mark(marks, plane, person, lanes)
        if plane == RECOVERED and len(features.variants.day) > 1:
            for variant in range(1, buffers.visits[at(event.visit)].profile // VARIANT + 1):
                set_mark(marks, IMMUNE_TO + variant, person, lanes)
        if features.tests.used:
            clear_mark(marks, AWAITING, person, lanes)
            clear_mark(marks, DIAGNOSED, person, lanes)
            if plane == DEAD or features.tests.isolation_days == 0:
                let_out(buffers, today, ISOLATED, ISOLATIONS, person, lanes)
            if plane == DEAD:
                let_out(buffers, today, QUARANTINED, QUARANTINES, person, lanes)
        index = finish(buffers, feature_state, index)
