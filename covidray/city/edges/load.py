"""Loading the network of `population=edges`."""

from dataclasses import replace

from covidray.base.errors import UserError
from covidray.city.edges.assembly import assemble
from covidray.city.edges.graphs import from_networkx, read_graphml
from covidray.city.edges.table import open_edges, read_edges, too_large
from covidray.city.network import Network
from covidray.city.people.cover import KINDS, cover_columns, read_cover
from covidray.city.people.table import COLUMN_NAMES, HINTS, Roster, find_columns, read_roster
from covidray.city.settings import EdgeList
from covidray.tables.formats import containers
from covidray.tables.table import Table


def load_edges(settings: EdgeList) -> tuple[Network, list[str]]:
    """Return the network of an edge list or a GraphML file, and notes on how it was read."""
    path = containers.existing_file(settings.path, "population.path")
    notes: list[str] = []
    for kind in KINDS:
        if getattr(settings, kind) not in (None, "none") and not settings.people:
            raise UserError(f"population.{kind} is a column of population.people. Set that too.")
    roster = _read_people(settings, notes) if settings.people else None
    if path.name.lower().removesuffix(".gz").endswith((".graphml", ".xml")):
        graph = read_graphml(path)
        return from_networkx(graph, note=notes.append, roster=roster), notes
    table = open_edges(settings)
    try:
        network = assemble(read_edges(table, settings), roster, table.note)
    except MemoryError:
        raise too_large(table, "it ran out while reading") from None
    return network, table.notes + notes


def _read_people(settings: EdgeList, notes: list[str]) -> Roster:
    assert settings.people is not None
    hints = [*HINTS, *settings.columns.model_dump().values()]
    layout = settings.model_copy(update={"sheet": None, "separator": None, "where": {}})
    table = Table(settings.people, layout, "population", hints, path_key="people")
    columns = find_columns(table, settings.columns)
    columns["id"] = table.require(COLUMN_NAMES["id"], settings.columns.id, "columns.id", "ids")
    rows = table.read([*columns.values(), *cover_columns(table, settings).values()])
    roster = replace(read_roster(table, rows, columns), cover=read_cover(table, rows, settings))
    notes += table.notes
    return roster
