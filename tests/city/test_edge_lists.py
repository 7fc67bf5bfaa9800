import gzip
import resource
from collections import Counter
from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pytest

import covidray
from covidray import UserError
from covidray.city.load import load_city
from covidray.city.settings import EdgeList
from covidray.tables.formats import delimited
from covidray.tables.settings import Layout
from covidray.tables.table import Table
from tests.helpers import WHOLE_COMMAND, command, run, slow

RNG = np.random.default_rng(0)
ENDS = np.array([RNG.choice(40, 2, replace=False) + 1 for _ in range(900)])
SEEN = Counter(tuple(sorted(pair)) for pair in ENDS.tolist())
TIMED = pd.DataFrame({"t": 20 * np.arange(1, 901), "i": ENDS[:, 0], "j": ENDS[:, 1]})
CLASSES = np.array(["1A", "1B", "2A"])[ENDS % 3]


def load(**keys):
    return load_city(EdgeList(**{"path": "e.csv"} | keys))


def weights(network):
    edges, ids = network.edges("contact"), network.ids.astype(int)
    each = np.ones(len(edges.source)) if edges.weight is None else edges.weight
    return {tuple(sorted(ids[[a, b]])): w for a, b, w in zip(edges.source, edges.target, each)}


@pytest.mark.parametrize(
    "table, header, days",
    [
        (TIMED, False, 1),
        (TIMED, True, 1),
        (TIMED.assign(x=CLASSES[:, 0], y=CLASSES[:, 1]), False, 1),
        (TIMED[["i", "j", "t"]], False, 1),
        (TIMED.sample(frac=1, random_state=0), False, 1),
        (TIMED.set_axis(["when", "a", "b"], axis=1).rename(columns={"when": "Timestamp"}), True, 1),
        (TIMED.assign(t=1_600_000_000 + 14 * TIMED.t), False, 3),
        (TIMED.assign(t=pd.Timestamp("2027-01-01") + pd.to_timedelta(9 * TIMED.t, "s")), False, 2),
        (pd.concat([TIMED, TIMED.rename(columns={"i": "j", "j": "i"})]), True, 1),
    ],
)
def test_timed_contacts_become_contacts_a_day(table, header, days):
    table.to_csv("e.csv", index=False, header=header, sep="\t")
    assert weights(load().network) == pytest.approx({pair: n / days for pair, n in SEEN.items()})


@pytest.mark.parametrize("header", [False, ["a", "b"]])
@pytest.mark.parametrize("first", [0, 1])
def test_a_row_number_is_no_person(header, first):
    pd.DataFrame(list(SEEN), first + np.arange(len(SEEN))).to_csv("e.csv", header=header)
    assert weights(load().network) == dict.fromkeys(SEEN, 1)


def test_a_third_column_of_small_numbers_is_still_a_weight():
    pd.DataFrame([(*pair, n) for pair, n in SEEN.items()]).to_csv(
        "e.csv", header=False, index=False
    )
    assert weights(load().network) == SEEN


@pytest.mark.parametrize("separator", [",", " ", ";"])
def test_blocks_that_arrow_reads_are_as_the_rows_read_one_by_one(separator, monkeypatch):
    lines = [separator.join([f"p{a}", f'"q{b}"' if a % 9 else "", "1"]) for a, b in ENDS]
    lines[300:300] = ["", "# a remark", separator.join("abc"), "lonely"]
    lines[700:700] = [separator.join(['"two\nlines"', "x", "y"])]
    Path("e.csv").write_text("\r\n".join([separator.join("abc"), *lines, "Source"]), newline="")

    def read():
        table = Table("e.csv", Layout(separator=separator), "population")
        return table.read(table.columns), table.notes

    whole, notes = read()
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 200)
    in_blocks, same_notes = read()
    assert in_blocks.equals(whole) and same_notes == notes and len(whole) >= 902


def test_pieces_give_the_network_that_one_piece_does(monkeypatch):
    TIMED.assign(layer=CLASSES[:, 0]).to_csv("e.csv", index=False)
    whole = load().network.digest
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 500)
    assert load(header=True).network.digest == whole


def test_a_directed_graph_is_warned_of():
    networkx.write_graphml(networkx.DiGraph([(1, 2), (2, 1), (2, 3)]), "g.graphml")
    city = load(path="g.graphml")
    assert city.network.edge_count("contact") == 2 and "directed" in city.warnings[0]


@pytest.mark.parametrize(
    "key",
    [
        "disease.chances.École_北=0.25",
        "disease.chances={École 北:0.25}",
        "disease.chances.ecole_北=0.25",
    ],
)
def test_a_layer_with_accents_can_be_set(key):
    TIMED[["i", "j"]].assign(layer="École 北").to_csv("e.csv", index=False)
    model = covidray.load_model("population=edges", "population.path=e.csv", key)
    assert model.rules.chances.tolist() == [0.25]


@slow
def test_exported_names_that_look_like_formulas_read_back():
    table = pd.DataFrame({"source": TIMED.i.map("@{}".format), "target": TIMED.j.map("@{}".format)})
    table.assign(layer="=1+1").to_csv("e.csv", index=False)
    stored = run("study=network", "population=edges", "population.path=e.csv")
    again = load(path=str(stored.folder / "edges.csv")).network
    assert "'=1+1" in (stored.folder / "edges.csv").read_text()
    assert again.layers == ("=1+1",) and again.ids.tolist() == load().network.ids.tolist()


@pytest.mark.parametrize("start", [b"X\n\0\0\0\3", b"RDX3\nX\n\0\0\0\3"])
def test_an_r_data_file_is_named(start):
    Path("e.csv").write_bytes(gzip.compress(start + bytes(50)))
    with pytest.raises(UserError, match="an R data file"):
        load()


@slow
def test_what_cannot_fit_in_memory_is_refused():
    rows = "".join(f"{a},{b}\n" for a, b in RNG.integers(10**6, size=(100_000, 2)))
    Path("e.csv").write_text("source,target\n" + rows * 200)
    done = command(
        *("inspect", "population=edges", "population.path=e.csv", "--json"),
        program=WHOLE_COMMAND,
        status=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30)),
    )
    assert "does not fit in memory" in done.stderr
