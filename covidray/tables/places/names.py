"""The ways in which one place is spelled, and the labels that mean a total."""

import contextlib
import re
from collections.abc import Iterable

from covidray.tables.text import fold

# Brazil's files name a state by its two letters alone. pycountry is too slow to load for that.
STATES = dict(
    entry.split(" ", 1)
    for entry in [
        "ac acre",
        "al alagoas",
        "ap amapa",
        "am amazonas",
        "ba bahia",
        "ce ceara",
        "df distrito federal",
        "es espirito santo",
        "go goias",
        "ma maranhao",
        "mt mato grosso",
        "ms mato grosso do sul",
        "mg minas gerais",
        "pa para",
        "pb paraiba",
        "pr parana",
        "pe pernambuco",
        "pi piaui",
        "rj rio de janeiro",
        "rn rio grande do norte",
        "rs rio grande do sul",
        "ro rondonia",
        "rr roraima",
        "sc santa catarina",
        "sp sao paulo",
        "se sergipe",
        "to tocantins",
    ]
)
SYNONYMS = {"brasil": "brazil", "korea south": "south korea", "us": "united states"}
STATE_PREFIX = re.compile(r"^(state of|estado d[eoa]) ")
TOTAL = re.compile(
    r"(.+ |sub)?total(s|e|es)?( (geral|general|all|ages?|regions?))?|sum|soma|overall|national"
    r"|nationwide|statewide|world|(ins)?gesamt|alle|tod[oa]s|tous|tutti|both( sexes)?|persons|all"
    r"|all (ages?|age groups|sexes|genders|persons|people|races|areas|places|locations|regions"
    r"|states|countries|counties|provinces|districts|cities|hospitals)"
    r"|totaal|totalt|toplam|celkem|razem|ogolem|ensemble|nacional|tous ages|ambos( sexos)?"
    r"|total pais|всего|итого|合計|合计|総数|全国|总计|합계"
)


def is_total(label: str) -> bool:
    return bool(TOTAL.fullmatch(fold(label)))


def spellings(text: str, level: str) -> set[str]:
    name = fold(text)
    bare = STATE_PREFIX.sub("", name)
    names = {name, bare, SYNONYMS.get(name, name)}
    if level == "state" or bare != name:
        names |= {each for pair in STATES.items() if bare in pair for each in pair}
    if level == "city":
        names.add(fold(re.sub(r"/[A-Z]{2}$", "", text)))
        names.add(name[:-1] if re.fullmatch(r"\d{7}", name) else name)  # IBGE's check digit
    return names | {each.lstrip("0") for each in names if each.isdigit()}


def country_code(names: Iterable[str]) -> str | None:
    import pycountry

    for name in names:
        with contextlib.suppress(LookupError):
            known = SYNONYMS.get(fold(name), name)
            return None if known.isdigit() else pycountry.countries.lookup(known).alpha_2
    return None
