"""Linked regions against a city, separate runs and a plain metapopulation model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import covidray
from covidray import State
from covidray.calibration.regional_counts import replay_states, reproduction_numbers
from covidray.control.regional.deciding import play_regions
from covidray.control.regional.episode import RegionalEpisode
from covidray.epidemic.kernel.buffers import BY_VARIANT, INFECTED
from covidray.epidemic.model import Model
from covidray.epidemic.rules.buffer_sizes import BufferSizes
from covidray.epidemic.snapshot import World
from covidray.regions import mixing
from covidray.regions.outlook import arrivals_under, outgoing_by_action
from covidray.regions.sampling import sample_sizes
from tests.regions.country import FILES, REGIONS, SMALL, setting, write, write_country
from tests.regions.plain import INFECTIOUS, LATENT, plain_epidemic

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SARS = "disease=sars_cov_2"


@pytest.fixture(autouse=True)
def files(in_a_scratch_folder):
    write_country()


def infections(model, days, replicates, actions=0):
    """(replicates, days, regions), among the simulated people."""
    plan = np.zeros((len(model.regions), days), int) + np.reshape(actions, (-1, 1))
    played = (replay_states(model, plan, 0, n) for n in range(replicates))
    return np.array([[state.tally[:, INFECTED] for state in each] for each in played]).swapaxes(
        1, 2
    )


def agree(one, other, slack=0.0):
    """Means along the first axis, within four standard errors and that share."""
    error = np.sqrt(one.var(axis=0) / len(one) + other.var(axis=0) / len(other))
    gap = np.abs(one.mean(axis=0) - other.mean(axis=0))
    return (gap <= 4 * error + slack * other.mean(axis=0)).all()


@pytest.mark.parametrize("sizes", [(4000, 4000, 4000), (4000, 8000, 2000)])
def test_arrivals_and_peaks_are_those_of_a_plain_metapopulation(sizes):
    rng, size, degree, beta, days = np.random.default_rng(1), 4000, 400, 0.55, 130
    ends = rng.integers(size, size=(size * degree // 2, 2))
    ends = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0)
    degree = 2 * len(ends) / size  # so high that the network is all but well mixed
    pd.DataFrame(ends, columns=["source", "target"]).to_parquet("edges.parquet")
    flows = np.array([[0, 40, 0], [25, 0, 20], [0, 10, 0]])
    pairs = [(a, b, flows[i, j]) for i, a in enumerate("ABC") for j, b in enumerate("ABC")]
    write_country(
        REGIONS[["code"]].assign(population=sizes),
        pd.DataFrame(pairs, columns=["origin", "destination", "people"]),
    )
    stages = (
        f"disease.stages={{latent:{{days:{{mean:{LATENT},sd:0}},next:ill}},"
        f"ill:{{days:{{mean:{INFECTIOUS},sd:0}},infectiousness:1,next:recovered}}}}"
    )
    model = setting(
        *FILES, stages, "population=edges", "population.path=edges.parquet", "regions.seeded=A",
        "regions.long_trips=0", f"disease.other_chance={1 - np.exp(-beta / degree)}",
        "disease.leak=0", "disease.seeds.people=30",
    ).model  # fmt: skip
    own = infections(model, days, 200) * model.people_for_each
    time_in = mixing.AT_DESTINATION * flows / np.array(sizes)[:, None]
    time_in += np.diag(1 - time_in.sum(axis=1))
    plain = np.array([plain_epidemic(sizes, time_in, beta, [30, 0, 0], days, rng) for _ in own])
    plain[:, 0] = 0

    def measures(new):
        reached = (new.cumsum(axis=1) >= 0.01 * np.array(sizes)).argmax(axis=1)
        weekly = sum(new[:, n : days - 7 + n] for n in range(7))
        return reached, weekly.argmax(axis=1), weekly.max(axis=1), new.sum(axis=1)

    assert np.diff(measures(plain)[1].mean(axis=0)).min() > 12  # so the regions come in turn
    for simulated, expected in zip(measures(own), measures(plain)):
        assert agree(simulated, expected, slack=0.03), (simulated.mean(0), expected.mean(0))
    if len(set(sizes)) == 1:  # a sample's first case is not the first real one
        assert agree((own > 0).argmax(axis=1), (plain > 0).argmax(axis=1), slack=0.02)


def test_with_no_travel_regions_are_separate_cities():
    keys = SARS, "disease.seeds.people=3000"
    model = setting(*SMALL, *keys, "regions.travel=none", "regions.seeded=[]").model
    own = infections(model, 70, 120, actions=[0, 2, 1]).reshape(120, 5, 14, 3).sum(axis=2)
    for number, (row, action) in enumerate(zip(REGIONS.itertuples(), [0, 2, 1])):
        beds = f"city.beds={row.ward_beds + row.icu_beds}", f"city.icu_beds={row.icu_beds}"
        network = model.regions[number].network
        city = covidray.load_model(
            *keys, f"city.population={row.population}", *beds, network=network
        )
        alone = [State(city, 7, n).step(action, 70).tally[:, INFECTED] for n in range(120)]
        assert agree(own[:, :, number], np.reshape(alone, (120, 5, 14)).sum(axis=2))


@pytest.mark.parametrize(
    "disease", [[SARS], ["disease=measles", "disease.start.vaccinated=0.97"], ["disease=influenza"]]
)
def test_commuting_moves_infections_and_hardly_adds_to_them(disease):
    flows = pd.DataFrame({"origin": ["A", "B"], "destination": ["B", "A"], "people": 2000})
    write_country(REGIONS[:2].assign(population=20_000), flows)
    keys = *FILES, *disease, "population.size=40000", "disease.leak=0"
    linked, apart = (
        infections(setting(*keys, travel).model, 300, 60).sum(axis=(1, 2)).mean()
        for travel in ("regions.long_trips=0", "regions.travel=none")
    )
    assert linked == pytest.approx(apart, rel=0.1)


def test_only_travel_reaches_a_region_that_is_not_seeded():
    closed = infections(setting(*SMALL, SARS, "regions.travel=none").model, 120, 3).sum(axis=1)
    assert closed[:, 0].min() > 500 and not closed[:, 1:].any()
    assert infections(setting(*SMALL, SARS).model, 120, 3).sum(axis=1).min() > 100


@pytest.mark.parametrize("closing, spared", [(0, [1, 2]), (1, [1])])
def test_an_action_that_stops_travel_does_so_from_either_end(closing, spared):
    border = "actions.border={travel:0,cost:0.01}"
    model = setting(*SMALL, SARS, border).model
    actions = np.eye(3, dtype=int)[closing] * model.rules.action_index("border")
    infected = infections(model, 150, 4, actions).sum(axis=(0, 1))
    assert np.flatnonzero(infected == 0).tolist() == spared


def test_a_variant_travels_and_those_kept_at_home_do_not():
    variant = "disease.variants.new={day:10,people:3000,transmission:2}"
    states = replay_states(setting(*SMALL, SARS, variant).model, np.zeros((3, 120), int), 0, 0)
    assert all(state.tally[:, BY_VARIANT + 1].sum() > 100 for state in states)
    assert not states[1].tally[:12, BY_VARIANT + 1].any()
    home = "interventions.restrictions.all={start:0,other_contacts:0,contacts:{household:1}}"
    assert not infections(setting(*SMALL, SARS, home).model, 60, 5)[:, :, 1:].any()


@pytest.mark.parametrize("disease", ["covid19", "sars_cov_2"])
def test_nothing_depends_on_room_on_stretches_or_on_recording(disease, monkeypatch):
    model = setting(*SMALL, f"disease={disease}", "episode.weeks=16").model
    weekly = covidray.FixedSchedule(schedule=(0,))
    usual = play_regions(RegionalEpisode(model), covidray.Unrestricted())
    monkeypatch.setattr(
        "covidray.regions.states.COMPACT_ABOVE", 0
    )  # so its calendars are compacted
    cramped = [
        Model(r.network, replace(r.rules, room=BufferSizes(40, 60, 60))) for r in model.regions
    ]
    again = play_regions(RegionalEpisode(model.with_regions(model, cramped)), weekly)
    for one, other in zip(usual.regions, again.regions):
        assert one.state.tally[:, INFECTED].sum() > 100
        assert np.array_equal(one.counts, other.counts)
        assert np.array_equal(one.counts, one.state.recorded().history())


def test_the_order_of_the_rows_changes_no_regions_luck():
    usual = infections(setting(*SMALL).model, 90, 2)
    write_country(REGIONS[::-1])
    assert np.array_equal(usual, infections(setting(*SMALL).model, 90, 2)[:, :, ::-1])


def test_the_contacts_that_a_planner_expects_are_those_that_come():
    model = setting(*SMALL, SARS, "population.size=30000", "disease.seeds.people=6000").model
    expected, came = [], []
    for replicate in range(12):
        episode = RegionalEpisode(model, 0, replicate)
        episode.states.follow(np.zeros((3, 21), int))
        worlds = [World(region.state.snapshot()) for region in episode.regions]
        outgoing = [outgoing_by_action(m, [w], replicate) for m, w in zip(model.regions, worlds)]
        actions = np.array([2, 0, 0])
        expected.append(arrivals_under(model, np.array(outgoing), actions)[1].sum())
        episode.states.follow(actions[:, None].repeat(14, axis=1))
        came.append(episode.regions[1].state._stretches[-1].days.arrivals.sum())
    assert np.mean(expected) == pytest.approx(np.mean(came), rel=0.15) and min(came) > 10


@pytest.mark.parametrize("seed", range(8))
def test_contacts_between_regions_are_mutual_and_add_up(seed):
    rng = np.random.default_rng(seed)
    people = np.rint(10 ** rng.uniform(3, 7, 12))
    places = rng.uniform([40, 5], [42, 7], (12, 2))
    commuters = mixing.gravity_commuters(people, places)
    trips = mixing.long_trips(people, places, 0.01)
    shares = mixing.mixing_matrix(people, commuters, trips)
    contacts = shares * people[:, None]
    assert shares.sum(axis=1) == pytest.approx(1) and contacts == pytest.approx(contacts.T)
    assert (commuters.sum(axis=1) < people / 2).all() and (shares > 0).all()
    assert trips.sum(axis=1) == pytest.approx(0.01 * people)


def test_distances_are_along_the_earth():
    paris, new_york = (48.8566, 2.3522), (40.7128, -74.006)
    assert mixing.distances(np.array([paris, new_york]))[0, 1] == pytest.approx(5837, abs=3)


@pytest.mark.parametrize("seed", range(8))
def test_samples_hold_whole_beds_and_are_never_tiny(seed):
    rng = np.random.default_rng(seed)
    people = np.rint(10 ** rng.uniform(3.5, 7, 20))
    beds = np.rint(people * rng.uniform(1e-4, 1e-3, 20))
    sizes = sample_sizes(people, beds, 1_000_000, 5000)
    simulated = sizes * beds / people
    assert (sizes >= np.minimum(people, 5000)).all() and (sizes <= people).all()
    assert simulated == pytest.approx(np.rint(simulated), abs=1e-3)
    assert sizes.sum() == pytest.approx(1_000_000, rel=0.05)
    assert np.array_equal(sample_sizes(people, beds, int(people.sum()), 5000), people)


def test_r_is_that_of_the_renewal_equation():
    generation, new = np.array([0, 0.2, 0.5, 0.3]), [1.0, 2.0, 1.0]
    for day in range(40):
        new.append((1.4 if day < 20 else 0.8) * generation[1:] @ new[:-4:-1])
    late = np.arange(43)[None] >= 23
    assert reproduction_numbers(np.array([[new]]), generation, late) == pytest.approx([0.8])


def test_a_regions_own_columns_reach_its_model():
    ages = write("old.csv", "age,people\n0-59,100\n60-89,900\n")
    own = REGIONS.assign(
        seeds=[0, 45, 0], vaccinated=[0.2, 0.9, None], output_per_person=[40_000, 20_000, None]
    )
    write_country(own.assign(ages=["", "", ages]))
    keys = "costs=money", "costs.output_per_person=30000", "interventions.vaccination.start=0"
    keys += (
        "interventions.vaccination.per_day=5100",
        "population=census",
        "population.ages=young.csv",
    )
    write("young.csv", "age,people\n0-19,400\n20-59,500\n60-89,100\n")
    regions = setting(*SMALL, SARS, *keys, "regions.seeded=[]").model.regions
    each = [region.rules.settings for region in regions]
    assert [(s.disease.seeds.people, s.disease.leak > 0) for s in each] == [
        (0, False), (45, True), (0, False)
    ]  # fmt: skip
    assert [s.disease.start.vaccinated for s in each] == [0.2, 0.9, 0]
    assert [s.costs.output for s in each] == [40_000, 20_000, 30_000]
    assert [s.costs.price("life_year") for s in each] == pytest.approx([30_000] * 3)
    assert [s.interventions.vaccination.per_day for s in each] == pytest.approx([4000, 900, 200])
    assert [region.ages.mean() > 60 for region in regions] == [False, False, True]
