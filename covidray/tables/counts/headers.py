"""What a column's header, or a row's label, says that its numbers are."""

import re
from typing import Literal, NamedTuple

from covidray.tables.text import fold, squash

STOCKS, FLOWS = ("beds", "icu"), ("admissions", "cases", "deaths")  # on a day; new in a period
SIGNALS = ("wastewater", "visits", "positivity")  # they follow infections, on a scale of their own
# Columns that say how to take the series: imported cases, other diseases' patients, and the beds.
CONTEXT = ("imported", "other_patients", "capacity")
LEVELS = (*STOCKS, *SIGNALS, "other_patients", "capacity")  # they hold on a day, and never add up
Form = Literal["new", "total", "stock"]


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


DEATHS = _set(
    "death deaths obito obitos mortes morte muertes muerte fallecidos defunciones deces "
    "deceduti decessi todesfalle todesfall tote fatalities deceased dead died dod"
)
CASES = _set("case cases casos casi positives positivi falle cas confirmed confirmados")
ICU = _set("icu uti uci intensive intensiva critical")
WARD = _set("ward wards enfermaria sintomi")
ADMISSIONS = _set("admission admissions admitted adm internacoes ingresos")
PATIENTS = _set(
    "hospitalized hospitalised inpatients patients internados hospitalizados ospedalizzati"
)
EITHER = _set("hospitalizations hospitalisations hospitalization hospitalisation hosp hospital")
BEDS = _set("bed beds leitos camas lits betten")
NEW = _set(
    "new daily weekly monthly inc incident increase novos novas novo nuevos nuevas nuovi neue "
    "nouveaux diarios semanal"
)
RUNNING = _set(
    "cum cumul cumulative cumulated accumulated acumulado acumulados acumulada acumuladas running "
    "kumulativ ytd"
)
TOTAL = _set("total tot totale totales")
OCCUPIED = _set("occupied occupancy use used census ocupados occupation")
NOW = OCCUPIED | _set("current currently now")
DISEASE = _set("covid covid19 19 flu influenza")
FILLER = _set(
    "count counts number num no n of in the with and to reported confirmed last week wk day "
    "care inpatient terapia ricoverati con non de anzahl value"
)
# Why a column holds no count of people. `available` is no flaw in Brasil.IO's "last available".
FLAWS = {
    "a rate": "rate rates per percent percentage pct pc 100k 100000 million ratio share "
    "proportion taxa tasa incidence mortality letalidade prop",
    "an average": "avg average mean smoothed ma mm7d media",
    "a capacity": "capacity available free staffed licensed vacant capacidade disponiveis max",
    "no count of those people": "excess expected date data fecha dt cause id active change "
    "variazione",
}
VAGUE = _set("value values count counts valor n number observation obsvalue total anzahl")
# Headers whose words do not tell.
KNOWN = {
    "observed": "patients",
    "totalin": "current patients",
    "totalinicu": "current icu",
    "totalepositivi": "active cases",
    "hospitalcases": "current patients",
    "newin": "new admissions",
    "lastavailabledeaths": "cumulative deaths",
    "lastavailableconfirmed": "cumulative cases",
    "hospitalizedcount": "hospitalizations",  # admissions in New York, and beds elsewhere
    "hospitalisedcount": "hospitalizations",
}
NAMING_WORDS = DEATHS | CASES | ICU | WARD | ADMISSIONS | PATIENTS | EITHER | BEDS
ALL_WORDS = NAMING_WORDS | NEW | RUNNING | TOTAL | NOW | DISEASE | FILLER


class Meaning(NamedTuple):
    what: str | None  # a stock, a flow, "ward", or None if it does not say
    form: Form | None
    flaw: str | None  # a key of FLAWS
    is_plain: bool  # it has no other words, such as an age or a borough
    words: frozenset[str]

    @property
    def may_be_capacity(self) -> bool:
        return bool(self.words & BEDS) and not self.words & (NOW | PATIENTS)

    @property
    def is_of_a_week(self) -> bool:
        return bool(self.words & {"weekly", "wk", "week", "semanal"})


def meaning_of(header: str) -> Meaning:
    words = _words(KNOWN.get(squash(header), header))
    flaw = next((flaw for flaw, signs in FLAWS.items() if words & _set(signs)), None)
    what = _what(words)
    form: Form | None = None
    if words & RUNNING or words & TOTAL and what in FLOWS and not words & NEW:
        form = "total"
    elif words & NEW and what in (*FLOWS, None):
        form = "new"
    elif words & NOW and what not in FLOWS:
        form = "stock"
    if words & TOTAL and words & BEDS and not words & (NOW | PATIENTS):
        flaw = flaw or "a capacity"
    if words & DEATHS and words & {"case", "cases", "casos"}:
        flaw = flaw or "a rate"
    return Meaning(what, form, flaw, words <= ALL_WORDS, words)


def is_vague(header: str) -> bool:
    return squash(header) in VAGUE


def says_only_the_form(header: str) -> bool:
    """Such as weekly_count, in a table whose rows say what is counted."""
    words = _words(header)
    return bool(words & VAGUE - TOTAL) and words <= VAGUE | NEW | RUNNING


def _words(header: str) -> frozenset[str]:
    text = fold(
        re.sub(
            r"(?<=[a-z\d])(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z]|\d\d[A-Z])",
            " ",
            header.replace("%", " percent "),
        )
    )
    text = re.sub(r"\bper day\b", "daily", text)
    text = re.sub(r"\b(per week|(7|seven) ?(d|days?)( (rolling )?(sum|total))?)\b", "weekly", text)
    text = re.sub(r"\b(to date|so far)\b", "cumulative", text)
    text = re.sub(r"\b\d+ days\b", "", text)  # of a positive test
    text = re.sub(r"\bby \w+( \w+)? date\b", "", text)  # newDeathsByPublishDate
    return frozenset(part for word in text.split() for part in _split(word))


def _split(word: str) -> list[str]:
    """NEWDEATHS has no marks between its words."""
    for cut in range(3, len(word) - 2):
        if word not in ALL_WORDS and {word[:cut], word[cut:]} <= ALL_WORDS:
            return [word[:cut], word[cut:]]
    return [word]


def _what(words: frozenset[str]) -> str | None:
    is_flow = words & (NEW - {"daily", "weekly"} | RUNNING | ADMISSIONS)
    if words & DEATHS:
        return "deaths"
    if words & ICU and "non" not in words:
        return None if is_flow else "icu"
    if words & WARD or words & ICU:
        return None if is_flow else "ward"
    if words & ADMISSIONS or is_flow and words & (PATIENTS | EITHER):
        return "admissions"
    if words & (PATIENTS | BEDS) or words & EITHER and words & (NOW | {"in"}):
        return "beds"
    if words <= NOW | FILLER | DISEASE | TOTAL and words & OCCUPIED:
        return "beds"
    return "cases" if words & CASES and not words & EITHER else None
