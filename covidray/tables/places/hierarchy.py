"""Places that nest. Each has a number, and lies in one wider place."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from covidray.base.errors import UserError, suggestion
from covidray.tables.places.place import Place, Query
from covidray.tables.questions import Question, choices
from covidray.tables.settings import ALL
from covidray.tables.text import fold

WHOLE = 0  # the number of the sum of them all
WHOLE_NAME, UNNAMED = "all places", "no place"
MERGED = -1  # the parent of a place that has become another


@dataclass(frozen=True, eq=False)
class Hierarchy:
    places: tuple[Place, ...]
    parents: tuple[int, ...]
    listed: frozenset[int]  # those with rows of their own. Any other is the sum of its parts
    columns: tuple[str, ...] = ()  # of the table, that name them

    @classmethod
    def of(cls, listed: Sequence[Place], apart_from_own_rows: bool = False) -> "Hierarchy":
        """Return the hierarchy of these places, numbered from 1, and then the wider ones they name.

        With `apart_from_own_rows`, a wider place's own rows leave out the narrower ones.
        """
        places = [Place(), *listed]
        numbers = {place.identity: n for n, place in enumerate(listed, 1)}
        countries = [n for n, place in enumerate(listed, 1) if place.level == "country"]
        top = numbers.get(Place().identity, WHOLE)
        parents = [WHOLE]
        while len(parents) < len(places):
            place = places[len(parents)]
            wider = place.wider
            if not wider.cells:
                is_in_country = len(countries) == 1 and place.cells and place.level != "country"
                parents.append(countries[0] if is_in_country else top if place.cells else WHOLE)
                continue
            if wider.identity not in numbers:
                numbers[wider.identity] = len(places)
                places.append(wider)
            parent = numbers[wider.identity]
            parents.append(top if apart_from_own_rows and parent <= len(listed) else parent)
        return cls(tuple(places), tuple(parents), frozenset(range(1, len(listed) + 1)))

    @cached_property
    def names(self) -> list[str]:
        """Each place's name in the file, with as much more as tells two alike apart."""
        names = [each.names[0] if each.cells else each.total or UNNAMED for each in self.places]
        names[WHOLE] = WHOLE_NAME
        for longer in (_with_wider_places, _with_level_or_code):
            taken = Counter(names[number] for number in self.within(WHOLE)[1:])
            names = [
                longer(place) if taken[name] > 1 and place.cells else name
                for name, place in zip(names, self.places)
            ]
        return names

    @cached_property
    def children(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.places]
        for number, parent in enumerate(self.parents):
            if number != WHOLE and parent != MERGED:
                found[parent].append(number)
        return found

    def within(self, number: int) -> list[int]:
        """Return the place, and every place inside it."""
        return [number, *(each for child in self.children[number] for each in self.within(child))]

    def counted_places(self, number: int) -> list[int]:
        """Return the places whose rows count everyone in it once."""
        if number in self.listed:
            return [number]
        return [each for part in self.parts(number) for each in self.counted_places(part)]

    def summed_places(self, number: int) -> list[int]:
        """Return the places with no rows of their own that `counted_places` passes through."""
        if number in self.listed:
            return []
        return [number, *(each for part in self.parts(number) for each in self.summed_places(part))]

    def parts(self, number: int) -> list[int]:
        """Return the places directly in one. The whole's are those under its written total."""
        parts = self.children[number]
        if number == WHOLE and len(parts) == 1 and not self.places[parts[0]].cells:
            return self.children[parts[0]] or parts
        return parts

    def label(self, number: int) -> str:
        """Return the name for a result that is of this place alone."""
        place = self.places[number]
        if number not in self.listed or not place.cells:
            return self.names[number]
        has_known_level = place.level in ("country", "region", "state", "city")
        return place.names[0] + (f" ({place.level})" if has_known_level else "")

    def find(self, text: str, key: str = "place", file: str = "the panel") -> int:
        """Return the place that a text names, preferring one with rows of its own."""
        if fold(text) in (ALL, WHOLE_NAME):
            return WHOLE
        query = Query(text)
        present = self.within(WHOLE)[1:]
        found = [number for number in present if query.is_(self.places[number])]
        found = found or [number for number in present if self.names[number] == text]
        found = [number for number in found if number in self.listed] or found
        if len(found) > 1:
            raise Question(
                f"{key}={text} matches {len(found)} places in {file}. Which is it?",
                choices(key, self.queries(found)),
            )
        if not found:
            names = dict.fromkeys(self.names[number] for number in present)
            raise UserError(f"{key}: {file} has no place {text!r}. {suggestion(text, names)}")
        return found[0]

    def queries(self, numbers: Iterable[int]) -> list[str]:
        """Return for each place a value of `place` that picks it among these."""
        places = [self.places[number] for number in numbers]
        plain = [f"{p.level}:{p.names[0]}" if p.cells else p.total for p in places]
        shared, twins = Counter(plain), Counter(place.identity for place in places)
        return [
            place.listed_code
            if twins[place.identity] > 1
            else ", ".join([name, *place.names[1:]] if shared[name] > 1 else [name])
            for name, place in zip(plain, places)
        ]

    def with_parents(self, moved: Mapping[int, int]) -> "Hierarchy":
        parents = (moved.get(number, parent) for number, parent in enumerate(self.parents))
        return replace(self, parents=tuple(parents))

    def with_renamed(self, new_of: Mapping[int, int]) -> "Hierarchy":
        places = list(self.places)
        for old, new in new_of.items():
            former = (*places[old].former, *(cell.text for cell in places[old].own_cells))
            places[new] = replace(places[new], former=(*places[new].former, *former))
        parents = (
            MERGED if number in new_of else new_of.get(parent, parent)
            for number, parent in enumerate(self.parents)
        )
        listed = self.listed - set(new_of)
        return replace(self, places=tuple(places), parents=tuple(parents), listed=listed)

    def with_remainders(self, numbers: Sequence[int]) -> "Hierarchy":
        """Return the hierarchy with these places' own rows as a new part of each, numbered last."""
        rests = [Place.named(f"{self.names[number]}, not placed") for number in numbers]
        new = range(len(self.places), len(self.places) + len(rests))
        listed = self.listed - set(numbers) | set(new)
        places, parents = (*self.places, *rests), (*self.parents, *numbers)
        return replace(self, places=places, parents=parents, listed=listed)


def _with_wider_places(place: Place) -> str:
    return ", ".join(place.names)


def _with_level_or_code(place: Place) -> str:
    return f"{_with_wider_places(place)} ({place.listed_code or place.level})"
