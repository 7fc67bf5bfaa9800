from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from tests.helpers import SMALL, data, run, survey_keys

RULES = ("-m", "policy=unrestricted,reference1,reference2")
# Mean cost, utilization and overload, from an independent implementation's 200 runs.
CHECKS = {
    "count": [(81.0, 1.858, 294.8), (96.8, 1.069, 0.44), (69.1, 1.010, 1.03)],
    "leak": [(80.1, 1.886, 295.0), (99.0, 1.062, 0.49), (69.3, 1.006, 1.2)],
}


@pytest.mark.parametrize("imports", CHECKS)
@pytest.mark.slow
def test_the_rules_of_table_4_1(imports):
    sweep = run(*RULES, *survey_keys(), f"disease.imports={imports}", "replicates=200")
    for stored, (cost, utilization, overload) in zip(sweep.runs(), CHECKS[imports], strict=True):
        summary = stored.summary
        for name, check, rounding in (
            ("cost", cost, 0.05),
            ("utilization", utilization, 5e-4),
            ("overload", overload, 0.05),
        ):
            # Four standard errors of a difference between two means of 200.
            assert summary[f"{name}_mean"] == pytest.approx(
                check, abs=0.4 * summary[f"{name}_std"] + rounding
            )


@pytest.mark.slow
def test_lookahead_of_table_4_1():
    summary = run(*survey_keys(), "disease.imports=count", "replicates=4").summary
    assert summary["cost_mean"] == pytest.approx(49.7, abs=4.5) and summary["overload_mean"] < 0.3


@pytest.mark.slow
def test_the_synthetic_city_costs_what_the_survey_does_and_differences_are_paired():
    sweep = run(*RULES, "replicates=60")
    costs = [each.table("replicates").cost for each in sweep.runs()]
    assert [each.mean() for each in costs] == pytest.approx(
        [row[0] for row in CHECKS["leak"]], rel=0.1
    )
    paired = pd.read_csv(sweep.folder / "paired.csv").iloc[0]
    assert (paired.low, paired.high) == pytest.approx(
        ttest_rel(costs[1], costs[0]).confidence_interval()
    )


def test_more_replicates_leave_the_first_unchanged():
    few, many = (run(*SMALL[:2], "policy=reference1", f"replicates={n}") for n in (5, 450))
    assert few.table("daily").equals(many.table("daily").query("replicate < 5"))


def test_metrics_follow_from_the_tables():
    stored = run(*SMALL, "policy=schedule", "policy.schedule=[0,0,lockdown,1,0,2]")
    share = stored.table("daily").hospitalized.to_numpy().reshape(3, -1) / 4000
    actions = stored.table("weekly").action.to_numpy().reshape(3, -1)
    economic = np.repeat(np.array([0, 0.0215, 0.1630, 0.3669, 0.6331])[actions], 7, axis=1)
    cost = np.maximum(1 / (1 + np.exp(6 - 12 * share / 0.00275)), economic).sum(axis=1)
    expected = {
        "cost_mean": cost.mean(),
        "cost_std": cost.std(ddof=1),
        "utilization_mean": 1000 * np.abs(share - 0.0015).mean(),
        "overload_mean": 1000 * (share - 0.0015).clip(0).sum() / 3,
        "first_restriction_week_mean": 2,
        "first_restriction_length_mean": 2,
        "weeks_light_quarantine_mean": 5,
    }
    assert {name: stored.summary[name] for name in expected} == pytest.approx(expected, rel=1e-3)
    infected = stored.summary["attack_rate_mean"] * 4000
    for name in ("by_age", "by_layer", "by_district"):
        assert stored.table(name).infections.sum() == pytest.approx(infected)


def test_a_sixth_action_and_another_period_need_no_code():
    action = "+actions.curfew={other_contacts:0.5,cost:0.001}"
    stored = run(*SMALL, action, "episode.period=10", "policy.horizon=2", "policy.samples=8")
    assert stored.summary["weeks_curfew_mean"] > 0 and stored.table("daily").day.max() == 99
    decisions = stored.table("decisions")
    assert len(decisions) == 3 * 10 * 6 and decisions.chosen.sum() == 30
    assert decisions[~decisions.is_bound].standard_error.notna().all()


def test_a_policy_of_ones_own():
    Path("own_policy.py").write_text(
        "class After:\n"
        "    def __init__(self, week): self.week = week\n"
        "    def decide(self, seen): return 'lockdown' if seen.week >= self.week else 0\n"
    )
    stored = run(*SMALL, "policy._target_=own_policy.After", "+policy.week=3")
    assert stored.summary["weeks_lockdown_mean"] == 7
    assert stored.manifest["inputs"][0]["name"] == "own_policy.py"


@pytest.mark.parametrize("observation", ["full", "surveillance observation.particles=12"])
@pytest.mark.slow
def test_every_policy_runs_on_an_edge_list(observation):
    edges = "population=edges", f"population.path={data('networks/haslemere_edges.csv')}"
    policies = "-m", "policy=unrestricted,reference2,lookahead,tuned,rollout", "policy.samples=8"
    quick = "policy.generations=3", "policy.episodes=4", "episode.weeks=8", "replicates=4"
    free, *others = run(*edges, *policies, *quick, *f"observation={observation}".split()).runs()
    assert free.summary["people"] == 412 and len(others) == 4
    assert all(
        each.summary["attack_rate_mean"] < free.summary["attack_rate_mean"] for each in others
    )
