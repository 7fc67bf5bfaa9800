"""A label such as `10 -14`, `90+` or `6 or more members`, read as a range of whole numbers."""

import calendar
import re
import unicodedata
from typing import NamedTuple

from covidray.tables.dates import MONTHS_A_YEAR, month_of
from covidray.tables.text import fold

MALE = set("m male males men man masculino homens hombres maschi maschile hommes mannlich".split())
FEMALE = set(
    "f female females women feminino femenino mulheres mujeres femmine femminile femmes "
    "weiblich".split()
)
ALL = set(
    "t total totale totals totaal all both ambos ambas todos tutti ensemble insgesamt".split()
)
MORE = r"over|older|above|more|up|mais|mas|piu|oltre|plus|mehr|alter"
ABOVE = rf"(?:(?:and|or|e|y|ou|o|et|und) )?(?:{MORE})"
BELOW = r"under|below|less than|fewer than|lt|menos|menores|menor|meno|moins|unter"
UP_TO = r"up to|le|ate|hasta|fino a|bis"
OVER = r"over|above|more than|gt|mais|mas|oltre|uber"
JOINS = r"to|a|au|bis|through|and|or|e|y|ou|o"
MONTH_WORDS = re.compile(r"\b(months?|mes|meses|mesi|mois|monate?)\b")
LONGEST_ABBREVIATION = 4  # letters of a month, as a spreadsheet shows it
FIRST_YEAR = 1900  # of a spreadsheet's calendar
# A band such as 10-14 or 12-17 may become the first of a month. Later years may be that of typing.
LATE_MONTHS, TEENS = range(10, 13), range(13, 20)
SIGNS = {
    ">=": " ge ",
    "≥": " ge ",
    "<=": " le ",
    "≤": " le ",
    ">": " gt ",
    "<": " lt ",
    "+": " plus ",
}


class Band(NamedTuple):
    low: int
    high: int | None  # included; None for "and over"
    bare: bool = False  # one number, which may be where a wider band begins

    def __str__(self) -> str:
        if self.high is None:
            return f"{self.low} and over"
        return str(self.low) if self.low == self.high else f"{self.low} to {self.high}"


class Scale(NamedTuple):
    """What the bands are of."""

    noun: str  # in messages
    first: int
    last: int
    fillers: frozenset[str]  # words that a label may have besides its numbers
    headers: tuple[str, ...]  # of the column of labels


def _scale(noun: str, first: int, last: int, fillers: str, headers: str) -> Scale:
    words = frozenset(f"de da di of {fillers}".split())
    return Scale(noun, first, last, words, tuple(headers.split()))


AGES = _scale(
    "ages",
    0,
    125,
    "age ages aged year years yr yrs old ano anos anni anno an ans jahr jahre jahren idade edad "
    "pop population x",
    "age ages age_group age_groups age_band age_range agegrp age_class age_years single_age idade "
    "faixa_etaria grupo_de_idade grupos_de_idade edad grupo_de_edad grupos_de_edad eta range_eta "
    "classe_di_eta alter altersgruppe",
)
HOUSEHOLDS = _scale(
    "household sizes",
    1,
    40,
    "member members person persons people household households size hh morador moradores pessoa "
    "pessoas persona personas persone componente componenti personne personnes personen in with",
    "size household_size hh_size members number_of_members persons num_memb moradores "
    "numero_de_moradores personas componenti",
)
PLACES = _scale(
    "sizes",
    1,
    100_000,
    "employee employees employed worker workers pupil pupils student students person persons "
    "people staff size alunos pessoas addetti",
    "size size_class size_band employees workers pupils students",
)


def read_band(label: str, scale: Scale) -> Band | None:
    """Return the band that a label names, or None."""
    text = unicodedata.normalize("NFKC", label).strip().strip("'=\"")
    if re.search(r"\d[.,]\d", text) and not text.startswith(("[", "(")) and scale is not PLACES:
        return _band_from_date(text)
    band = _interval(text) or _band_from_date(text) or _in_words(text, scale)
    if band is None or max(band.low, band.high or 0) > scale.last:
        return None
    return band if band.high is None or band.low <= band.high else None


def sex_in(header: str) -> tuple[str | None, str]:
    """Return `male`, `female`, `all` or None, as the header says, and the rest of the header."""
    words = header_words(header)
    for sex, names in (("male", MALE), ("female", FEMALE), ("all", ALL)):
        if names & set(words):
            rest = " ".join(word for word in words if word not in MALE | FEMALE | ALL)
            return sex, rest + (" plus" if "+" in header else "")
    return None, header


def header_words(header: str) -> list[str]:
    """Return a header's words: `PopMale`, `pop_male` and `Pop (male)` have the same two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", header)
    return fold(spaced).split()


def _interval(text: str) -> Band | None:
    """Return the band of an interval as R and pandas write them: [0,5) or (4, 9]."""
    found = re.fullmatch(r"([\[(])(-?\d+)[,;] ?(\d+|inf)([\])])", text, re.I)
    if found is None:
        return None
    opening, first, last, closing = found.groups()
    low = max(int(first) + (opening == "("), 0)
    return Band(low, None if last.lower() == "inf" else int(last) - (closing == ")"))


def _band_from_date(text: str) -> Band | None:
    """Return the band that a spreadsheet made a date of: 5-9 as 9 May, or 10-14 as October 2014."""
    words = header_words(text.removesuffix(" 00:00:00").removesuffix("T00:00:00"))
    numbers = [int(word) for word in words if word.isdigit()]
    named = [month for word in words if _may_be_month(word) and (month := month_of(word))]
    if len(words) == 2 and len(named) == len(numbers) == 1:
        pair = [named[0], numbers[0] % 100]
    elif len(words) == len(numbers) == 3 and max(numbers) >= FIRST_YEAR:
        year = max(numbers)
        pair = [number for number in numbers if number != year]
        is_first_of_month = min(pair, default=0) == 1 and max(pair) in LATE_MONTHS
        if is_first_of_month and year % 100 in TEENS:
            pair = [max(pair), year % 100]
    else:
        return None
    return Band(min(pair), max(pair))


def _may_be_month(word: str) -> bool:
    """Return whether it is no other word that begins like a month, as `mais` and `setor` do."""
    is_short = len(word) <= LONGEST_ABBREVIATION and not re.fullmatch(MORE, word)
    return is_short or word.title() in calendar.month_name


def _in_words(text: str, scale: Scale) -> Band | None:
    for sign, word in SIGNS.items():
        text = text.replace(sign, word)
    if scale is PLACES:
        text = re.sub(r"(?<=\d)[,. ](?=\d{3}\b)", "", text)
    words = [word for word in header_words(text) if word not in scale.fillers]
    # Eurostat's codes begin with Y, and its ages may end with one.
    plain = re.sub(r"^y | y$| y(?= \d)", "", " ".join(words)) if scale is AGES else " ".join(words)
    if MONTH_WORDS.search(plain):
        return _whole_years(_range(MONTH_WORDS.sub("", plain).strip(), 0))
    return _range(plain, scale.first)


def _range(plain: str, first: int) -> Band | None:
    if found := re.fullmatch(r"\d+", plain):
        return Band(int(found[0]), int(found[0]), bare=True)
    if found := re.fullmatch(rf"(\d+) (?:(?:{JOINS}) )?(\d+)", plain):
        return Band(int(found[1]), int(found[2]))
    if found := re.fullmatch(rf"(\d+) (?:to |bis )?(?:{BELOW}) (\d+)", plain):
        return Band(int(found[1]), int(found[2]) - 1)
    if found := re.fullmatch(rf"(\d+) (?:{ABOVE})|ge (\d+)", plain):
        return Band(int(found[1] or found[2]), None)
    if found := re.fullmatch(rf"(?:{OVER}) (\d+)", plain):
        return Band(int(found[1]) + 1, None)
    if found := re.fullmatch(rf"(?:{BELOW}) (\d+)", plain):
        return Band(first, int(found[1]) - 1)
    if found := re.fullmatch(rf"(?:{UP_TO}) (\d+)|(\d+) (?:and|or) (?:under|younger|less)", plain):
        return Band(first, int(found[1] or found[2]))
    return None


def _whole_years(months: Band | None) -> Band | None:
    if months is None or months.high is None:
        return None
    is_whole = months.low % MONTHS_A_YEAR == (months.high + 1) % MONTHS_A_YEAR == 0
    return Band(months.low // MONTHS_A_YEAR, months.high // MONTHS_A_YEAR) if is_whole else None
