"""How cases begin: from a snapshot, or from today's exposures."""

from typing import Any

from covidray.city.network import Contacts
from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.buffers import (
    BATCH,
    BEGUN,
    BY_VARIANT,
    CLOCK,
    EVER,
    EXPECTED_HARM,
    FRESH,
    FULL,
    INFECTED,
    NEVER,
    ODD,
    PERSON,
    PREFETCH_AHEAD,
    REPEATED,
    ROWS,
    STAGE,
    TWICE,
    UNDRAWN,
    VACCINE,
    VACCINE_SEVERE,
    Buffers,
    Extras,
    InitialCases,
    count,
    mark,
    page_of,
    set_mark,
)
from covidray.epidemic.kernel.candidates import file_batch
from covidray.epidemic.kernel.courses import (
    Case,
    Step,
    age_of,
    draw_step,
    follow,
    redraw_step,
    with_early_load,
)
from covidray.epidemic.kernel.draws import at, below, draw, signed
from covidray.epidemic.kernel.hospital import hold_bed
from covidray.epidemic.kernel.intrinsics import holds_bytes, keep_apart, prefetch
from covidray.epidemic.kernel.tables import (
    FULLY_PROTECTED,
    REINFECTED,
    SEVERE_ONLY,
    VACCINE_LEVEL,
    VARIANT,
    ContactRates,
    Features,
    NaturalHistory,
)
from covidray.numerics.jit import helper, phase

COUNTED_INFECTIONS = 3  # later ones are keyed by their day


@phase
def begin_known(
    contacts: Contacts,
    course: NaturalHistory,
    spread: ContactRates,
    buffers: Buffers,
    extras: Extras | None,
    opening: InitialCases,
    key: int,
    lanes: int,
) -> None:
    """Draw the rest of the course of each case in the snapshot."""
    keep_apart()
    active, cursor, today = opening.active, buffers.cursor, buffers.first_day
    for index in range(len(active)):
        prefetch(contacts.windows, active[index, PERSON])
        person = signed(active[index, PERSON])
        stage = signed(active[index, STAGE])
        profile, since, own = 0, NEVER, UNDRAWN
        if len(opening.traits):
            profile, since, own = opening.traits[index]
        stream = draw(key, person)
        case = _case(contacts, course, extras, person, lanes, stream, profile, since, own)
        step = redraw_step(course, case, stage, signed(active[index, CLOCK]), today)
        if extras is not None:
            hold_bed(course, buffers, extras, case, step)
            if extras.features.biology.reinfects and not course.stages[stage].immune:
                set_mark(buffers.marks, ODD, person, lanes)
        follow(
            contacts,
            course,
            buffers,
            extras,
            _with_viral_load(course, extras, case, step),
            step,
            today,
        )
        if cursor[FULL]:
            return
        if cursor[ROWS] >= BATCH or index == len(active) - 1:
            file_batch(
                contacts, spread, buffers.batch, buffers.calendar, cursor, buffers.last_exposure
            )


@helper
def begin_exposed(
    contacts: Contacts,
    course: NaturalHistory,
    spread: ContactRates,
    buffers: Buffers,
    extras: Extras | None,
    key: int,
    today: int,
) -> None:
    """Draw the course of each of today's exposures, and file its candidates."""
    cursor, exposures = buffers.cursor, buffers.exposures
    index, end = cursor[BEGUN], cursor[FRESH]
    _prefetch_first(contacts, buffers, index, end, today)
    while index < end and not cursor[FULL]:
        while index < end and cursor[ROWS] < BATCH:
            coming = exposures[at(min(index + PREFETCH_AHEAD, end - 1))].person
            prefetch(contacts.windows, coming)
            prefetch(contacts.age, coming)
            if extras is not None and extras.features.biology.reinfects:
                for plane in (EVER, ODD, TWICE):
                    prefetch(buffers.marks[plane], coming)
            exposure = exposures[at(index)]
            person, index = signed(exposure.person), index + 1
            waiting = 1 if holds_bytes(buffers.marks) else exposure.lanes
            count(buffers, today, INFECTED, waiting, 1)
            while waiting:
                lanes, stream, profile = waiting, draw(key, person), 0
                if extras is not None:
                    lanes, stream, profile = _lanes_with_same_history(
                        buffers, extras.features, person, waiting, stream, exposure.variant, today
                    )
                waiting ^= lanes
                case = _case(
                    contacts, course, extras, person, lanes, stream, profile, NEVER, UNDRAWN
                )
                if len(course.harms):
                    for kind in range(2):
                        harm = course.harms[at(profile), at(case.band), 0, kind]
                        count(buffers, today, EXPECTED_HARM + kind, lanes, harm)
                step = draw_step(course, case, 0, 0, today + course.lag)
                case = _with_viral_load(course, extras, case, step)
                follow(contacts, course, buffers, extras, case, step, today)
        file_batch(contacts, spread, buffers.batch, buffers.calendar, cursor, buffers.last_exposure)
    cursor[BEGUN] = cursor[FRESH] = end * buffers.recording


@helper
def _prefetch_first(contacts: Contacts, buffers: Buffers, first: int, end: int, today: int) -> None:
    """Prefetch what the day's first cases will read. Other regions have had the cache."""
    for index in range(first, min(first + PREFETCH_AHEAD, end)):
        prefetch(contacts.age, buffers.exposures[at(index)].person)
        prefetch(contacts.windows, buffers.exposures[at(index)].person)
    if holds_bytes(buffers.marks):
        for day in range(today, today + min(end - first, PREFETCH_AHEAD)):
            prefetch(buffers.tally, page_of(buffers, day))


@helper
def _case(
    contacts: Contacts,
    course: NaturalHistory,
    extras: Extras | None,
    person: Any,
    lanes: int,
    stream: Any,
    profile: int,
    since: int,
    own: int,
) -> Case:
    age, strength = age_of(contacts, course, person), 1.0
    if extras is not None:
        biology = extras.features.biology
        if own == UNDRAWN:
            own = below(len(biology.individual_factors), draw(stream, draws.OWN_FACTOR))
        strength = biology.individual_factors[at(own)] * biology.infectiousness[age]
        strength *= extras.features.variants.transmission[at(profile // VARIANT)]
    band = signed(course.band_of_age[age])
    return Case(
        person, lanes, stream, band, signed(profile), strength, signed(own), signed(since), NEVER
    )


@helper
def _with_viral_load(course: NaturalHistory, extras: Extras | None, case: Case, step: Step) -> Case:
    if extras is not None and extras.features.biology.late_load < 1:
        return with_early_load(course, extras.features.biology, case, step)
    return case


@helper
def _lanes_with_same_history(
    buffers: Buffers,
    features: Features,
    person: Any,
    lanes: int,
    stream: Any,
    variant: int,
    today: int,
) -> tuple[int, Any, int]:
    """Return the lanes where this person has the first lane's past, with its stream and profile."""
    marks = buffers.marks
    first = lanes & -lanes
    profile = VARIANT * variant
    if features.vaccines.used:
        lanes = _lanes_with_same_mark(
            marks, VACCINE, person, _lanes_with_same_mark(marks, VACCINE_SEVERE, person, lanes)
        )
        if mark(marks, VACCINE, person) & first:
            profile += VACCINE_LEVEL * FULLY_PROTECTED
        elif mark(marks, VACCINE_SEVERE, person) & first:
            profile += VACCINE_LEVEL * SEVERE_ONLY
    if features.biology.reinfects:
        for plane in (EVER, ODD, TWICE):
            lanes = _lanes_with_same_mark(marks, plane, person, lanes)
        profile += REINFECTED * (mark(marks, EVER, person) & first != 0)
        is_odd = mark(marks, ODD, person) & first != 0
        is_twice = mark(marks, TWICE, person) & first != 0
        number = is_odd + 2 * is_twice  # of earlier infections: the two marks are its bits
        if number:
            count(buffers, today, REPEATED, lanes, 1)
            day = today if number == COUNTED_INFECTIONS else 0
            stream = draw(stream, draws.REINFECTIONS - number - day)
        if number < COUNTED_INFECTIONS:
            marks[ODD, person] ^= lanes
            set_mark(marks, TWICE, person, lanes * (number == 1))
        set_mark(marks, EVER, person, lanes)
    if variant:
        count(buffers, today, BY_VARIANT + variant, lanes, 1)
    return lanes, stream, profile


@helper
def _lanes_with_same_mark(marks: Any, plane: int, person: int, lanes: int) -> int:
    """Return the lanes in which the person has that mark just as in the first of them."""
    marked = mark(marks, plane, person)
    return lanes & (marked if marked & lanes & -lanes else ~marked)
