"""Comparing names as people type them, and writing cells so that they read back as they were."""

import re
import unicodedata

# A spreadsheet would run these as formulas. A leading quote keeps them text.
FORMULA = re.compile(r"^(?![-+]?[\d.]+$)(?='*[=+\-@\t\r])")
GUARDED = r"^'('*[=+\-@\t\r])"  # such a quote, and then what it guards


def fold(name: object) -> str:
    """Return a name without case, accents or punctuation: "São  Paulo" is "sao paulo"."""
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", " ", plain).strip()


def squash(name: object) -> str:
    """Return a name for matching: "New Deaths", "new_deaths" and "newDeaths" are alike."""
    return fold(name).replace(" ", "")


def words_in(header: str) -> list[str]:
    """Return a header's folded words, split at capitals too: "newDeaths" is "new" and "deaths"."""
    spaced = re.sub(r"(?<=[a-zA-Z\d])(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z]|\d\d[A-Z])", " ", header)
    return fold(spaced).split()


def unambiguous_number(value: float) -> str:
    """Return a number's text, never with three decimals: 1.234 may be read as over a thousand."""
    if float(value).is_integer():
        return f"{value:.0f}"
    text = repr(float(value))
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
