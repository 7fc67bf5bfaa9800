import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covidray import UserError, VaccinationPolicy, solve_vaccination
from covidray.vaccination import exact
from covidray.vaccination.problem import problem_of
from covidray.vaccination.settings import Vaccination
from covidray.vaccination.solve import exact_values, solve
from tests.helpers import run
from tests.vaccination.reference import quantecon_problem

CHECKS = [
    (10, (3, 7), -0.99, 0.2, 74.677429),
    (10, (3, 7), 0, 1.0, 117.196152),
    (10, (3, 7), 0.99, 1.0, 4892.714578),
    (10, (9, 1), -0.99, 0.0, 4.357901),
    (10, (9, 1), 0, 0.5, 37.135113),
    (10, (9, 1), 0.99, 1.0, 2419.0),
    (50, (45, 5), -0.5, 0.3, 229.105296),
    (50, (45, 5), 0, 0.4, 279.867807),
    (50, (45, 5), 0.5, 0.4, 353.145015),
]


@pytest.mark.parametrize("solver", ["exact", "rsvi"])
@pytest.mark.parametrize("size, state, risk, action, value", CHECKS)
def test_check_values(solver, size, state, risk, action, value):
    policy = solve_vaccination(size=size, risk=risk, solver=solver)
    assert (policy.action(*state), policy.value(*state)) == (action, pytest.approx(value, abs=1e-6))
    assert policy.accuracy["residual"] < 1e-6 and policy.accuracy["tail_mass"] < 1e-15


@given(
    st.integers(1, 12),
    st.floats(0.05, 1),
    st.floats(0.1, 1),
    st.floats(-0.9, 0.9),
    st.sampled_from([0, 0.1, 0.5]),
    st.lists(st.floats(0, 1), min_size=1, max_size=4),
)
def test_solvers_agree(size, beta, gamma, risk, goal, actions):
    keys = dict(size=size, beta=beta, gamma=gamma, risk=risk, goal=goal, actions=actions)  # noqa: C408
    values = solve_vaccination(**keys).values
    for solver in ("rsvi", "grid"):
        assert solve_vaccination(**keys, solver=solver).values == pytest.approx(
            values, abs=1e-6, nan_ok=True
        )


@pytest.mark.parametrize(
    "keys", [{}, {"goal": 0.1, "gamma": 0.3, "exponent": 2, "infection_cost": 9}]
)
def test_agrees_with_quantecon(keys):
    settings = Vaccination(size=30, **keys)
    problem, number = quantecon_problem(settings)
    values = solve(settings).values
    inside = ~np.isnan(values)
    assert -problem.solve("policy_iteration").v[number][inside] == pytest.approx(
        values[inside], abs=1e-6
    )


def test_ties_go_to_the_smaller_action():
    assert (solve_vaccination(size=20, actions=[0.9, 0.3]).action(0, np.arange(21)) == 0.3).all()


def test_the_residual_notices_a_wrong_value():
    problem = problem_of(Vaccination(size=10))
    values = exact.sweep(problem, np.full((11, 11), exact.FREE, np.int8))
    values[10, 3] += 0.01
    assert exact.check(problem, values)[0] == pytest.approx(0.01)


def test_the_grid_is_within_two_percent_at_a_thousand():
    settings = Vaccination(size=1000)
    best = exact.sweep(problem_of(settings), np.full((1001, 1001), exact.FREE, np.int8))
    policy = solve(Vaccination(size=1000, solver="grid"))
    total, susceptible = np.nonzero(best)
    ratios = (
        exact_values(settings, policy)[susceptible, total - susceptible] / best[total, susceptible]
    )
    assert policy.approximate and ratios.min() > 1 - 1e-9 and ratios.max() < 1.02


@pytest.mark.parametrize(
    "keys", [["vaccination.size=40"], ["vaccination={size:12000000,solver:grid}"]]
)
def test_the_simulated_mean_is_the_value_and_the_policy_reloads(keys):
    stored = run("study=vaccination", *keys)
    summary, start = stored.summary, stored.manifest["about"]["start"]
    error = (
        4 * summary["cost_std"] / np.sqrt(4000)
        + 0.002 * summary["approximate"] * summary["cost_mean"]
    )
    assert summary["cost_mean"] == pytest.approx(summary["start_value"], abs=error)
    assert summary["cost_mean"] <= min(summary["never_cost_mean"], summary["everyone_cost_mean"])
    assert bool(stored.manifest["warnings"]) == bool(summary["approximate"])
    assert list(stored.table("policy")) == ["susceptible", "infected", "action", "value"]
    policy = VaccinationPolicy.load(stored.folder)
    assert policy.value(*start) == pytest.approx(summary["start_value"], rel=1e-12)
    with pytest.raises(UserError, match="S \\+ I"):
        policy.action(policy.size, 1)


def test_a_policy_with_rows_missing_is_refused():
    solve_vaccination(size=6).table().drop(5).to_csv("policy.csv", index=False)
    with pytest.raises(UserError, match="not a whole policy"):
        VaccinationPolicy.load("policy.csv")


def test_table_1_sweep_trades_mean_for_tail():
    sweep = run("experiment=pastor_table1")
    _, neutral, averse = (each.summary for each in sweep.runs())
    assert averse["cost_mean"] > neutral["cost_mean"] and averse["cost_cvar"] < neutral["cost_cvar"]
    assert (sweep.folder / "figures" / "mean_against_tail.png").is_file()
