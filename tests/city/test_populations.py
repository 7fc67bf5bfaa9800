import functools
import http.server
import threading
from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pyreadstat
import pytest

import covidray
from covidray import UserError, load_model
from covidray.base.files import read_bundled_json
from covidray.city import downloads
from covidray.city.load import load_city
from covidray.city.settings import EdgeList, People, Survey
from covidray.cli import main
from covidray.epidemic.cautions import notes_on
from tests.helpers import data, free_port

TABLE_3_1 = [61_634, 348_835, 342_525, 209_044]


def edge_counts(network):
    return [network.edge_count(layer) for layer in network.layers]


def test_published_groups_give_table_3_1(survey):
    network = survey.network
    assert (network.size, edge_counts(network)) == (55_492, TABLE_3_1)
    with_an_edge = [np.count_nonzero(network.degrees(layer)) for layer in network.layers]
    assert with_an_edge == [50_696, 55_469, 26_998, 12_517]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_the_survey_in_other_formats(survey, form):
    table = pd.read_feather(data("survey/clusterized_df.feather"))
    getattr(table, f"to_{form}")(f"people.{form}")
    assert load_city(Survey(path=f"people.{form}")).network.digest == survey.network.digest


def test_fresh_groups_come_close_and_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch):
    from covidray.city.people.survey import load_survey

    monkeypatch.setenv("COVIDRAY_CACHE_DIR", str(tmp_path))
    path = data("survey/work_school_home_sp_esc.feather")
    network = load_survey(path, Survey())[0]
    assert edge_counts(network) == pytest.approx(TABLE_3_1, rel=0.04)
    cached = sorted(tmp_path.glob("groups/*.npz"))
    assert len(cached) == 3
    cached[0].write_bytes(cached[0].read_bytes()[:999])
    assert (
        load_survey(path, Survey())[0].digest == network.digest and cached[0].stat().st_size > 999
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_the_synthetic_city_has_the_surveys_edges(seed):
    network = load_model(f"population.seed={seed}").network
    assert network.synthetic and edge_counts(network) == pytest.approx(TABLE_3_1, rel=0.1)


def write_dbf(table, path):
    """dBase III with every field as text of 20 characters."""
    sizes = len(table).to_bytes(4, "little"), (33 + 32 * table.shape[1]).to_bytes(2, "little")
    header = b"\x03\x78\x01\x01" + b"".join(sizes) + (1 + 20 * table.shape[1]).to_bytes(2, "little")
    fields = (
        name.upper().encode().ljust(11, b"\0") + b"C\0\0\0\0\x14".ljust(21, b"\0") for name in table
    )
    rows = (
        " " + "".join(cell[:20].rjust(20) for cell in row)
        for row in table.astype("str").fillna("").values
    )
    Path(path).write_bytes(
        header.ljust(32, b"\0") + b"".join(fields) + b"\r" + "".join(rows).encode()
    )


def test_the_raw_survey_in_each_published_format():
    sample = data("survey/od2017_microdata_sample.csv")
    trips = pd.read_csv(sample).rename(columns=str.lower)
    pyreadstat.write_sav(trips, "od.sav")
    write_dbf(trips.filter(regex="^(id_|idade|zona|co_|estuda|muni_dom)"), "od.dbf")
    people = trips.drop_duplicates("id_pess").query("muni_dom == 36")
    people = people[~(people.zonatra1 > 342) & ~(people.zona_esc > 342)]
    networks = [load_city(Survey(path=path)).network for path in (sample, "od.sav", "od.dbf")]
    assert len({network.digest for network in networks}) == 1
    assert networks[0].contacts.age.tolist() == people.idade.tolist()
    homes = people.id_dom.value_counts()
    assert networks[0].edge_count("household") == (homes * (homes - 1) // 2).sum()


def people_table(**changes):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"who": range(120), "years": 30, "home": np.arange(120) // 3})
    table["east"], table["north"] = (
        np.repeat(np.arange(12) * 100, 10) + rng.random(120),
        rng.random(120),
    )
    table.assign(**changes).to_csv("people.csv", index=False)
    keys = {"columns": {"id": "who", "age": "years"}, "groups": {"household": "home"}}
    return People(
        path="people.csv", **keys, clusters={"street": {"x": "east", "y": "north", "size": 10}}
    )


def test_any_table_of_people():
    network = load_city(people_table()).network
    assert dict(zip(network.layers, edge_counts(network))) == {
        "household": 40 * 3,
        "street": 12 * 45,
    }


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"home": 7}, "giant group"),
        ({"home": [0] * 60 + list(range(1, 61))}, "giant group"),
        ({"home": None}, "is blank"),
        ({"who": [1, *range(1, 120)]}, "line 3: '1' in column 'who' is a duplicate id"),
        ({"years": -4}, "is not an age"),
    ],
)
def test_mistakes_in_a_table_of_people(changes, message):
    with pytest.raises(UserError, match=message):
        load_city(people_table(**changes))


@pytest.mark.parametrize(
    "text",
    [
        "source,target\na1,b\nb,c\nc,c\nb,a1\n",
        "1 2\n2 3\n3 3\n2 1\n",
        "# pairs\n1;2;home\n2;3;home\n3;3;home\n2;1;home\n",
    ],
)
def test_edge_lists_say_what_was_done(text):
    Path("edges.txt").write_text(text)
    city = load_city(EdgeList(path="edges.txt"))
    assert (city.network.size, edge_counts(city.network)) == (3, [2])
    notes = [*city.notes, *notes_on(load_model(network=city.network))]
    for said in ("1 self-loop", "1 repeated pair", "3 people have no age"):
        assert any(said in note for note in notes)


def test_layers_are_matched_whatever_their_case():
    Path("edges.csv").write_text("source,target,layer\n1,2,Household\n2,3,Bus\n3,4,BUS\n")
    assert load_city(EdgeList(path="edges.csv")).network.layers == ("household", "Bus")


def test_graphml_and_networkx_agree():
    graph = networkx.karate_club_graph()
    networkx.write_graphml(graph, "club.graphml")
    network = covidray.from_networkx(graph)
    assert network.edges("contact").weight.sum() == graph.size("weight")
    assert load_city(EdgeList(path="club.graphml")).network.digest == network.digest


def test_a_size_that_cannot_fit_is_refused_with_its_memory():
    with pytest.raises(UserError, match=r"needs about [\d,.]+ GB"):
        load_model("population.size=90000000000")


def test_fetch_from_a_server_on_loopback(survey, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("COVIDRAY_CACHE_DIR", str(tmp_path / "cache"))
    assert main(["fetch", "--mirror", f"http://127.0.0.1:{free_port()}"]) == 2
    said = capsys.readouterr().err
    assert str(downloads.data_folder()) in said and downloads.SURVEY in said
    for name in read_bundled_json("downloads.json")["files"]:
        (tmp_path / name).symlink_to(data(f"{'survey' if 'feather' in name else 'geo'}/{name}"))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        mirror = ["fetch", "--mirror", f"http://127.0.0.1:{server.server_port}"]
        assert main(mirror) == 0
        assert load_model("population=survey").network.digest == survey.network.digest
        for place in (tmp_path, downloads.data_folder()):
            (place / "distritos.csv").unlink()
            (place / "distritos.csv").write_text("altered")
        assert main(mirror) == 2 and "checksum is wrong" in capsys.readouterr().err
        server.shutdown()
