"""Comparing names as people type them, and writing cells so that they read back as they were."""

import re
import unicodedata

# A spreadsheet would run these as formulas. A leading quote keeps them text.
FORMULA = re.compile(r"^(?![-+]?[\d.]+$)(?='*[=+\-@\t\r])")
GUARDED = r"^'('*[=+\-@\t\r])"  # such a quote, and then what it guards


def fold(name: object) -> str:
    """Without case, accents, punctuation or repeated spaces: "São  Paulo" is "sao paulo"."""
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", " ", plain).strip()


def squash(name: object) -> str:
    """A column's name for matching: "New Deaths", "new_deaths" and "newDeaths" are alike."""
    return fold(name).replace(" ", "")


def words_in(header: str) -> list[str]:
    """Folded, and split where the case changes too: "newDeaths" is "new" and "deaths"."""
    spaced = re.sub(r"(?<=[a-zA-Z\d])(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z]|\d\d[A-Z])", " ", header)
    return fold(spaced).split()


def unmistakable(value: float) -> str:
    """Never with exactly three decimals, since 1.234 may be read as a thousand and more."""
    if float(value).is_integer():
        return f"{value:.0f}"
    text = repr(float(value))
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
