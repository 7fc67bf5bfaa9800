from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import covidray
from covidray.base.parallel import IN_PROCESS
from covidray.control.episode import Episode
from covidray.control.planners.objectives import load_at_risk
from covidray.control.settings import FullObservation
from covidray.epidemic.futures import simulate_plans
from covidray.epidemic.money.bills import tallied_harm, terminal_harm
from covidray.reports.sections.costs import efficiency_frontier
from tests.helpers import run, slow

TOWN = "disease=sars_cov_2", "population.size=8000", "costs=money", "costs.output_per_person=36500"
CITY = *TOWN, "city.population=800000", "costs.life_year=100000", "episode.weeks=12"
MEASURES = "actions=test_and_trace", "interventions.vaccination={start:20,per_day:5000}"
BEDS = "city.beds=2000", "city.icu_beds=1000"


def played(model, policy, count, seed=0):
    episodes = (covidray.run_episode(model, policy, seed=seed, replicate=n) for n in range(count))
    return pd.DataFrame([episode.metrics() for episode in episodes])


def test_each_part_is_its_price_times_what_the_tables_count():
    prices = "costs={ward_day:300,icu_day:1500,test:20,dose:15,quarantine_day:40,school_day:7}"
    lost = "actions.lockdown.output_lost=20%", "actions.lockdown.school_lost=0.5"
    schedule = "policy=schedule", "policy.schedule=[0,0,0,0,0,0,0,0,lockdown]", "replicates=3"
    stored = run(
        *CITY, *MEASURES, prices, *lost, *schedule, "costs.sick_day=9", "city.start=2027-03-01"
    )
    mean = {name.removesuffix("_mean"): value for name, value in stored.summary.items()}
    city = covidray.load_model(*TOWN[:2]).network
    pupils = 100 * np.count_nonzero(city.degrees("school")[city.contacts.age < 20])
    years = [71.5, 62.3, 52.9, 43.7, 34.6, 26.0, 18.1, 11.4, 6.0]
    days = stored.table("city_daily")
    # Patients are not kept at home. `test_together.py` has a case whose days there are known.
    confined, at_home = (
        mean["isolation_days"] + mean["quarantine_days"],
        mean["money_quarantine"] / 40,
    )
    assert 0 < confined - at_home < mean["ward_days"] + mean["icu_days"]
    parts = {
        "output": 28 * 0.2 * 100 * 800_000,
        "school": 28 * 0.5 * 7 * pupils,
        "ward": 300 * mean["ward_days"],
        "icu": 1500 * mean["icu_days"],
        "sickness": 9 * days.stage_mild.sum(),
        "tests": 20 * mean["tests"],
        "doses": 15 * mean["doses"],
        "health": 100_000 * stored.table("by_age").city_deaths @ years,
    }
    assert all(parts.values()) and {k: mean[f"money_{k}"] for k in parts} == pytest.approx(parts)
    total = sum(parts.values()) + mean["money_quarantine"] + mean["money_after"]
    assert [mean["money_cost"], mean["cost"], days.cost.sum()] == pytest.approx([total] * 3)
    assert mean["economic_cost"] + 100_000 * mean["life_years_lost"] == pytest.approx(total)
    assert str(days.date.iloc[-1].date()) == "2027-05-23" and days.susceptible[0] > 790_000
    assert "life-years lost" in (stored.folder / "report.html").read_text()


def test_sectors_lose_their_own_share_of_output():
    rules = covidray.load_model(
        *("city=brazil", "population.size=3000", "population.sectors={food:0.5,shops:0.5}"),
        *("disease=sars_cov_2", "city.beds=null", "city.icu_beds=null"),
        "costs.sector_output={food:1,shops:3}",
        "actions.a={contacts:{shops:0.5}}",
        "actions.b={contacts:{shops:0},output_lost:{shops:0.4,food:0.1}}",
    ).rules
    shares = dict(zip(rules.actions, rules.action_costs / (3e6 * 9000 / 365)))
    assert [shares["a"], shares["b"]] == pytest.approx(
        [0.75 * 0.254 * 0.25, 0.75 * 0.4 + 0.25 * 0.1]
    )


@pytest.mark.parametrize("keys", [(), MEASURES, ("city.beds=800", "city.icu_beds=0")])
@pytest.mark.filterwarnings("ignore")
def test_expected_harm_is_the_mean_of_the_harm_that_comes(keys):
    episodes = played(covidray.load_model(*CITY, *keys), covidray.Unrestricted(), 150)
    gaps = episodes.cost - episodes.expected_cost
    assert abs(gaps.mean()) < 3 * gaps.sem() < 0.1 * episodes.cost.mean()


@pytest.mark.parametrize("disease", ["sars_cov_2", "covid19"])
@pytest.mark.filterwarnings("ignore")
def test_the_harm_still_to_come_is_what_running_on_gives(disease):
    keys = *CITY, f"disease={disease}", "disease.leak=0", "actions.stop={other_contacts:0}"
    model = covidray.load_model(*keys)
    state = covidray.State(model).step(0, days=80)
    later = []
    for seed in range(200):
        branch = state.branch(seed).step("stop", days=200)
        places = dict(zip(model.rules.graph.places, branch.stage_history().sum(axis=0)))
        later.append(
            100
            * (
                300 * places.get("severe", places.get("hospitalized"))
                + 1700 * places.get("critical", 0)
            )
        )
    error = np.std(later) / np.sqrt(len(later))
    assert (
        abs(terminal_harm(model, state.snapshot()).own.care - np.mean(later))
        < 3 * error
        < 0.03 * np.mean(later)
    )


def test_a_plans_harm_is_what_stepping_it_tallies():
    model = covidray.load_model(*CITY, *MEASURES, *BEDS)
    snapshot = covidray.State(model).step("tracing", days=70).snapshot()
    plans = np.array([[0, 0], [2, 6], [6, 1]])
    futures = simulate_plans(model, snapshot, plans, np.array([5]), 2, census=True)
    for number, plan in enumerate(plans):
        episode = Episode(model)
        episode.state = covidray.State.resume(model, snapshot, 5)
        for action in plan:
            episode.act(int(action))
        figures = episode.metrics()
        care, years = tallied_harm(episode.state)
        measures = sum(figures[f"money_{part}"] for part in ("tests", "doses", "quarantine"))
        assert futures.harm[:, 0, number] == pytest.approx([care + measures, years])
        assert futures.load[0, :, number].max() == figures["peak_load"]


def test_rewards_add_up_to_the_money_cost():
    env = covidray.make_env(covidray.load_model(*CITY))
    env.reset(seed=1)
    steps = [env.step(week % 3) for week in range(12)]
    assert -sum(step[1] for step in steps) == pytest.approx(steps[-1][-1]["money_cost"])


def trained(model, **keys):
    planner = covidray.Rollout(rounds=2, episodes=24, samples=24, **keys)
    return planner.prepare(model, 7, IN_PROCESS, FullObservation())


@slow
def test_a_planner_restricts_as_far_as_a_life_year_is_worth_it():
    """With a horizon of two weeks, in which hardly any infection has yet led to a death."""
    cheap, dear = (
        covidray.load_model(*CITY, "episode.weeks=20", f"costs.life_year={value}")
        for value in (1000, 400_000)
    )
    assert played(cheap, trained(cheap), 4).weeks_unrestricted.min() >= 19
    planned = played(dear, trained(dear), 12).expected_cost.mean()
    for action in dear.rules.actions:
        assert (
            planned
            < played(dear, covidray.FixedSchedule(schedule=[action]), 12).expected_cost.mean()
        )


@slow
def test_lookahead_with_money_learns_values_that_serve_only_their_own_terms(capsys):
    keys = *CITY, "population.size=2000", "episode.weeks=6", "replicates=2"
    stored = run(*keys, "costs.life_year=1e7", "policy.horizon=2", "disease.seeds.people=100")
    assert stored.summary["weeks_unrestricted_mean"] < 2
    reuse = "policy=rollout", f"policy.values={stored.folder}/values.npz"
    run(*keys, *reuse, "costs.life_year=1e7", "city.population=5000")
    assert covidray.cli.main([*keys, *reuse]) == 2
    assert "value of a life-year" in capsys.readouterr().err


@slow
def test_the_cap_on_overflow_holds_and_fewer_beds_make_it_stricter():
    spent = []
    for beds in (6000, 3000):
        model = covidray.load_model(*CITY, "episode.weeks=20", f"city.beds={beds}")
        episodes = played(model, trained(model, objective="overflow", max_chance=0.1), 40)
        assert episodes.over_capacity.sum() <= 8  # 0.1 gives more in 1.5% of samples
        assert played(model, covidray.Unrestricted(), 5).over_capacity.all()
        spent.append(episodes.money_output.mean())
    assert spent[1] > 1.1 * spent[0] > 0


def test_the_load_at_risk_is_gumbels_quantile():
    peaks = np.random.default_rng(0).gumbel(0.5, 0.1, 200_000)
    assert load_at_risk(peaks, 0.05) == pytest.approx(np.quantile(peaks, 0.95), rel=0.01)


def test_the_best_run_at_each_value_is_what_trying_that_value_finds():
    rng = np.random.default_rng(1)
    for economic, years in rng.random((30, 2, 7)):
        found = efficiency_frontier(economic, years)
        for value in rng.lognormal(0, 2, 20):
            (reign,) = (each for each in found if each.lowest <= value < each.highest)
            assert reign.run == np.argmin(economic + value * years)


@pytest.mark.slow
def test_a_comparison_says_where_the_best_policy_changes():
    sweep = run(
        "-m", *CITY, "policy=schedule", "policy.schedule=[unrestricted],[lockdown]", "replicates=4"
    )
    free, shut = (each.summary for each in sweep.runs())
    value = (shut["economic_cost_mean"] - free["economic_cost_mean"]) / (
        free["life_years_lost_mean"] - shut["life_years_lost_mean"]
    )
    switch = sweep.table("switches").iloc[-1]
    assert switch.label == "lockdown" and switch.low < switch.best_from == pytest.approx(value)
    assert Path(sweep.folder, "figures", "lives.png").is_file()
