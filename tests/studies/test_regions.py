"""Whole studies of a country's regions."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import covidray
from covidray.cli.subcommands.examples import EXAMPLES
from tests.helpers import data, results, run, starts_ray
from tests.regions.country import COMMUTERS, REGIONS, SMALL, write, write_country

SARS = "disease=sars_cov_2", "costs=money"
SHORT = "episode.weeks=8", "replicates=2"
POLICIES = {
    "reference1": [],
    "schedule": ["policy.schedule=[0,4,1]"],
    "zones": [],
    "trigger": ["policy.episodes=2"],
    "tuned": ["policy.generations=1", "policy.candidates=4", "policy.episodes=2"],
    "rollout": ["policy.rounds=2", "policy.episodes=6", "policy.samples=4"],
    "lookahead": ["costs=thesis", "policy.samples=4", "policy.horizon=3"],
}


@pytest.fixture(autouse=True)
def files(in_a_scratch_folder):
    write_country()


@pytest.mark.parametrize("policy", POLICIES)
def test_one_region_gives_a_citys_bits(policy):
    write_country(REGIONS[:1])
    keys = *SARS, *SHORT, "population.size=5000", f"policy={policy}", *POLICIES[policy]
    city = run(*keys, "city.population=400000", "city.beds=2000", "city.icu_beds=400")
    region = run(*keys, "regions.path=regions.csv")
    same = {k: v for k, v in city.summary.items() if not k.endswith("_seconds")}
    assert same == {name: region.summary[name] for name in same}
    for name in ("daily", "weekly", "by_age", "by_district", "city_daily"):
        pd.testing.assert_frame_equal(city.table(name), region.table(name), check_exact=True)


@pytest.mark.parametrize("by", ["region", "country"])
@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_runs_and_the_regions_add_up_to_the_whole(policy, by):
    keys = *SMALL, *SARS, *SHORT, "disease.seeds.people=9000", f"policy={policy}"
    stored = run(*keys, *POLICIES[policy], f"policy.by={by}")
    regions, summary = stored.table("regions"), stored.summary
    for name in ("infections", "deaths", "ward_days", "bed_days_lacking"):
        assert regions[name].sum() == pytest.approx(summary[f"{name}_mean"])
    shares = 1 if "money_cost" in regions else regions.population / regions.population.sum()
    assert (shares * regions.cost).sum() == pytest.approx(summary["cost_mean"])
    beds = stored.table("regions_daily").groupby("day").beds.sum()
    assert stored.table("city_daily").beds.to_numpy() == pytest.approx(beds, rel=1e-5)
    assert stored.table("city_daily").cost.sum() == pytest.approx(summary["cost_mean"])
    assert stored.table("by_age").city_people.sum() == pytest.approx(510_000)
    actions = stored.table("regions_weekly").groupby(["replicate", "week"]).action.nunique()
    assert by == "region" or (actions == 1).all()
    assert regions.saving.to_numpy() == pytest.approx(regions.harm_averted - regions.paid)


@pytest.mark.parametrize(
    "keys",
    [
        ["disease=influenza", "policy=reference1"],
        ["disease=measles", "disease.start.vaccinated=0.6", "policy=zones"],
        [*SARS, "actions=test_and_trace", "interventions.testing.per_day=900", "policy=reference2"],
        [*SARS, "interventions.vaccination={start:0,per_day:2000}", "policy=reference1"],
        ["observation=surveillance", "observation.particles=8", "observation.tests=200"],
        ["observation=surveillance", "observation.particles=8", "policy.by=country"],
        ["uncertain.ranges={disease.scale:[0.9,1.3]}", "uncertain.worth=true"],
    ],
)
def test_diseases_measures_reports_and_unknowns_work_as_in_a_city(keys):
    plans = not any(key.startswith("policy=") for key in keys)
    quick = ["policy.samples=4", "policy.horizon=3"] * plans
    stored = run(*SMALL, *SHORT, "disease.seeds.people=4000", *keys, *quick)
    assert stored.summary["regions_reached_mean"] >= 2
    assert stored.summary["infection_share_other_regions"] > 0


def test_every_region_meets_the_same_unknown_truth():
    keys = "regions.travel=none", "regions.seeded=[]", "uncertain.ranges={disease.scale:[0.5,2]}"
    stored = run(*SMALL, *keys, "policy=unrestricted", "replicates=16", "episode.weeks=30")
    rates = stored.table("regions_replicates").pivot(index="replicate", columns="region")
    scales = stored.table("truths")["disease.scale"]
    assert (rates.attack_rate.corrwith(scales, method="spearman") > 0.9).all()


def test_a_users_policy_is_told_its_region_and_keeps_its_own_notes():
    write(
        "counting.py",
        "class Counting:\n"
        "    sees_people, asked = False, 0\n"
        "    def decide(self, seen):\n"
        "        self.asked += 1\n"
        "        return min(self.asked, 4) if seen.region == 'B' else 0\n",
    )
    weekly = run(*SMALL, *SHORT, "policy._target_=counting.Counting").table("regions_weekly")
    taken = weekly.query("replicate == 1").groupby("region").action.agg(list)
    assert taken.tolist() == [[0] * 8, [1, 2, 3, 4, 4, 4, 4, 4], [0] * 8]


def test_italys_rule_is_the_law_as_written():
    keys = "policy=zones", "actions=zones", "regions.free_share=0.5", "replicates=1"
    stored = run(*SMALL, *SARS, *keys, "episode.weeks=30", "policy.cases_found=1000")
    days, weekly = stored.table("regions_daily"), stored.table("regions_weekly")
    for row in REGIONS.itertuples():
        own = days[days.region == row.code][6:-1:7]
        ward, icu = (own.beds - own.icu) / row.ward_beds, own.icu / row.icu_beds
        limits = (0.15, 0.1), (0.3, 0.2), (0.4, 0.3)
        zones = sum((ward > a + 1e-9) & (icu > b + 1e-9) for a, b in limits)
        expected = [0, *zones.rolling(3, min_periods=1).max()]
        taken = weekly[weekly.region == row.code].action.to_numpy()
        assert (taken <= expected).all()  # with no case in a week, no zone is called for
        assert np.mean(taken == expected) > 0.8 and taken.max() > 0


def test_a_small_outbreak_is_simulated_in_everyone():
    write_country(REGIONS.assign(population=[30_000, 20_000, 20_000]), COMMUTERS.assign(people=300))
    keys = "disease=measles", "disease.start.vaccinated=0.97", "disease.seeds.people=1"
    stored = run(*SMALL, *keys, "policy=unrestricted", "replicates=30")
    assert stored.summary["people"] == 70_000 and stored.summary["chance_dies_out"] > 0.9


def test_a_policy_that_lives_on_a_samples_extinctions_is_warned_of():
    strict = "policy=trigger", "policy.base=0", "policy.strict=4", "policy.threshold=0.01"
    keys = *SMALL, *SARS, *strict, "replicates=6", "disease.leak=0"
    assert any("This cost is likely too low" in text for text in run(*keys).warnings)
    everyone = run(*keys, "population.size=510000", "replicates=1")
    assert not any("This cost is likely too low" in text for text in everyone.warnings)


def test_planning_by_region_beats_planning_for_the_whole():
    keys = *SMALL, *SARS, "population.size=24000", "episode.weeks=24", "replicates=8"
    keys += "policy=rollout", "policy.samples=24", "policy.episodes=45", "costs.output_per_person=1"
    keys += "costs.life_year=3", "regions.long_trips=0.002"
    write_country(REGIONS.assign(population=300_000), COMMUTERS.assign(people=50))
    own, whole = (run(*keys, f"policy.by={by}") for by in ("region", "country"))
    assert own.summary["expected_cost_mean"] < 0.9 * whole.summary["expected_cost_mean"]
    saved = f"policy.values={own.folder}/values.npz"
    assert run(*keys, saved).summary["cost_mean"] == own.summary["cost_mean"]
    assert_refused("plans region by region", *keys, saved, "policy.by=country")


def assert_refused(said, *keys):

    with pytest.raises(covidray.UserError, match=said):
        covidray.run("engine=serial", "tracking=none", *keys)


@starts_ray
@pytest.mark.parametrize("replicates", [1, 4])
def test_the_bits_do_not_depend_on_workers(replicates):
    keys = *SMALL, *SARS, "policy=rollout", *POLICIES["rollout"], "episode.weeks=8"
    keys += f"replicates={replicates}", "disease.seeds.people=9000"
    serial, shared = run(*keys), run(*keys, "engine=local", "engine.workers=2")
    assert results(serial) == results(shared)
    for name in ("regions_weekly", "regions_decisions"):
        pd.testing.assert_frame_equal(serial.table(name), shared.table(name), check_exact=True)


def test_calibration_recovers_each_zones_effect_from_a_replays_own_output():
    starts = pd.date_range("2026-01-05", periods=6, freq="21D")
    plan = {"A": "wwyrry", "B": "wrryyr", "C": "wyyrwr"}
    names = {"w": "white", "y": "yellow", "r": "red"}
    rows = [(day, code, names[z]) for code, zs in plan.items() for day, z in zip(starts, zs)]
    pd.DataFrame(rows, columns=["date", "code", "zone"]).to_csv("zones.csv", index=False)
    keys = (
        *SMALL,
        "study=replay",
        "disease=sars_cov_2",
        "actions=zones",
        "regions.actions=zones.csv",
    )
    keys += "population.size=45000", "disease.start.infected=0.003", "regions.until=2026-05-10"
    truth = "actions.yellow.other_contacts=0.7", "actions.red.other_contacts=0.15", "seed=4"
    made = run(*keys, *truth, "replicates=10")
    r = made.table("action_r").query("period == 'all'").set_index("action_name").r
    assert r.red < r.yellow < r.white and r.red < 1 < r.white
    counts = made.table("regions_daily")[["date", "region", "beds"]].round()
    counts.rename(columns={"beds": "hospitalized"}).to_csv("counts.csv", index=False)
    priors = "{actions.yellow.other_contacts:[0.05,1],actions.red.other_contacts:[0.05,1]}"
    keys += "observed.path=counts.csv", "calibration.until=2026-04-12", "replicates=10"
    found = run(*keys, f"calibration.priors={priors}", "calibration.simulations=640").summary
    for zone, value in (("yellow", 0.7), ("red", 0.15)):
        assert found[f"posterior_actions_{zone}_other_contacts"] == pytest.approx(value, abs=0.08)
    assert found["regional_rmse_beds_held_out"] < found["regional_rmse_beds_held_out_no_change"]

    counts.loc[counts.date > "2026-04-12", "beds"] *= 3
    counts.rename(columns={"beds": "hospitalized"}).to_csv("counts.csv", index=False)
    blind = run(*keys, f"calibration.priors={priors}", "calibration.simulations=640").summary
    assert all(blind[name] == found[name] for name in found if name.startswith("posterior"))


def test_italys_files_read_as_they_are():
    folder = Path(data("regions/italy/regions.csv")).parent
    files = {"path": "regions.csv", "travel": "commuting.csv", "shapes": "boundaries.geojson"}
    quick = "policy=unrestricted", "replicates=1", "regions.smallest_sample=1000"
    for inner, count, start in ((folder, 21, "Lombardia"), (folder / "provinces", 107, "Lodi")):
        keys = [f"regions.{key}={inner / name}" for key, name in files.items()]
        stored = run(*keys, *quick, f"regions.seeded={start}", "disease.scale=1.5")
        regions = stored.table("regions").set_index("name")
        assert len(regions) == stored.table("regions_shapes").region.nunique() == count
        assert regions.arrival_day.idxmin() == start and regions.chance_reached.mean() > 0.9


def test_the_map_follows_its_slider_offline_and_names_stay_text(page):
    example, nasty = EXAMPLES / "regions", "</script><b>Isle"
    regions = pd.read_csv(example / "synthetic_regions.csv")
    regions.replace({"Island": nasty}).to_csv("regions.csv", index=False)
    keys = "regions.path=regions.csv", f"regions.shapes={example}/synthetic_boundaries.geojson"
    keys += "regions.seeded=C", "regions.smallest_sample=2000", "population.size=20000"
    stored = run(*keys, *SARS, "policy=reference1", "replicates=1", "episode.weeks=20")
    asked, errors = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((stored.folder / "report.html").as_uri())
    assert page.locator("h2").all_inner_texts()[:3] == [
        "Actions and load, week by week", "Regions by weeks", "Who pays and who gains"
    ]  # fmt: skip
    assert "this policy costs" in page.locator(".answer").inner_text()
    weekly, names = stored.table("regions_weekly"), stored.manifest["about"]["actions"]
    seen = set()
    for week in (0, 9, 19):
        page.locator(".week-map input").fill(str(week))
        rows = weekly[weekly.week == week]
        titles = page.locator(".week-map .actions title").all_text_contents()
        assert page.locator(".week-map output").inner_text() == f"Week {week}"
        for title, row in zip(titles, rows.itertuples(), strict=True):
            action, load = re.fullmatch(r".*: (.*), (\d+)% of capacity", title).groups()
            assert action == names[row.action].replace("_", " ")
            assert int(load) == pytest.approx(100 * row.load, abs=0.6)
        shapes = page.locator(".week-map .actions path").all()
        assert len({shape.get_attribute("fill") for shape in shapes}) == rows.action.nunique()
        seen |= set(rows.action)
    assert titles[-1].startswith(nasty) and len(seen) > 1 and shapes[0].bounding_box()["width"] > 30
    assert not errors and all(url.startswith(("file:", "data:")) for url in asked)
