"""Comparing names as people type them."""

import re
import unicodedata


def fold(name: object) -> str:
    """Without case, accents, punctuation or repeated spaces: "São  Paulo" is "sao paulo"."""
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", " ", plain).strip()


def squash(name: object) -> str:
    """A column's name for matching: "New Deaths", "new_deaths" and "newDeaths" are alike."""
    return fold(name).replace(" ", "")
