import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from covidray import run_scenario
from covidray.compartments.icu import icu_demand
from covidray.compartments.models import MODELS
from covidray.compartments.settings import Icu
from tests.helpers import run


def test_fiddamans_ladder():
    finals = [each.summary["final_infectious"] for each in run("experiment=fiddaman_ladder").runs()]
    assert np.rint(finals).tolist() == [946_542, 19_478, 492_018, 897, 1]


def test_the_icu_notebook():
    summary = run("experiment=icu_demand").summary
    assert (round(summary["peak_infectious"]), summary["peak_day"]) == (3_632_055, 100)
    assert summary["peak_icu_demand"] == pytest.approx(258_956.5, abs=0.05)
    assert summary["icu_peak_share_met"] == pytest.approx(0.0459181, abs=1e-7)
    assert summary["final_susceptible_share"] == pytest.approx(0.1075028388, abs=1e-10)
    assert round(summary["without_bed_in_overflow"]) == 1_151_412
    assert summary["without_bed_in_overflow_share"] == pytest.approx(0.976, abs=5e-4)
    halved = run("experiment=icu_distancing").summary
    assert halved["final_susceptible_share"] == pytest.approx(0.4427304762, abs=1e-10)


def test_passarellas_two_models():
    sir, seird = (each.summary for each in run("experiment=passarella_models").runs())
    assert (sir["r0"], seird["r0_paper"]) == pytest.approx((2.56, 2.56), abs=0.005)
    assert seird["r0"] / seird["r0_paper"] == pytest.approx(1.12, abs=0.005)
    assert seird["final_dead"] / seird["final_size"] == pytest.approx(0.031, abs=5e-4)
    assert seird["peak_day"] > sir["peak_day"]


@given(st.floats(1.3, 6), st.floats(2, 14))
def test_sir_meets_its_closed_forms(r0, days):
    summary = run_scenario("sir", r0=r0, infectious_days=days, days=2500).summary
    left = -lambertw(-r0 * (1 - 1e-6) * np.exp(-r0)).real / r0
    assert summary["final_susceptible_share"] == pytest.approx(left, rel=1e-6)
    assert summary["doubling_time"] == pytest.approx(np.log(2) * days / (r0 - 1))
    assert summary["herd_immunity_threshold"] == pytest.approx(1 - 1 / r0)
    assert summary["waves"] == 1


@pytest.mark.parametrize("model, keys", [("sirs", {}), ("seir", {"birth_rate": 0.002})])
def test_endemic_models_settle_at_one_over_r0(model, keys):
    summary = run_scenario(model, r0=3, days=9000, **keys).summary
    assert summary["final_susceptible_share"] == pytest.approx(1 / 3, rel=1e-4)
    assert summary["second_wave"]


def test_three_ways_to_give_transmission_agree():
    ways = {"rate": 0.5}, {"contacts": 10, "chance": 0.05}, {"r0": 3.5}
    first, *others = (run_scenario("sir", **way).daily.infectious.to_numpy() for way in ways)
    assert all(other == pytest.approx(first) for other in others)


def test_switches_between_days_are_exact():
    measures = {
        "a": {"factor": 0.5, "start": 3.3, "end": 20.77},
        "b": {"factor": 0.2, "start": 10.01},
    }
    keys = {"measures": measures, "pulse": {"start": 1.1, "length": 0.07, "reduction": 1}}
    grown = run_scenario("growth", rate=0.4, days=30, **keys).daily.infectious.iloc[-1]
    exposure = 3.3 - 0.07 + 0.5 * 6.71 + 0.1 * 10.76 + 0.2 * 9.23
    assert grown == pytest.approx(np.exp(0.4 * exposure), rel=1e-7)


def test_seird_with_a_logistic_agrees_with_scipy():
    def change(day, stocks):
        s, e, i, _ = stocks
        caught = 0.9 * (0.3 + 0.7 / (1 + np.exp(0.5 * (day - 60)))) * s * i / 1e6
        leaving = (0.8 * 0.313 + 0.2 * 0.143) * i
        return -caught, caught - 0.192 * e, 0.192 * e - leaving, 0.2 * 0.3 * 0.143 * i

    plain = solve_ivp(
        change, (0, 200), [1e6 - 1, 0, 1, 0], t_eval=range(201), rtol=1e-11, atol=1e-11
    )
    curve = {"midpoint": 60, "steepness": 0.5, "factor": 0.3}
    daily = run_scenario("seird", rate=0.9, days=200, logistic=curve).daily
    assert daily.dead.to_numpy() == pytest.approx(plain.y[3], rel=1e-6)


@pytest.mark.parametrize("integrator, order", [("euler", 1), ("midpoint", 2)])
def test_integrators_have_their_order(integrator, order):
    errors = [
        run_scenario("growth", rate=0.1, days=10, integrator=integrator, time_step=step).summary[
            "final_infectious"
        ]
        - np.e
        for step in (0.1, 0.05)
    ]
    assert errors[0] / errors[1] == pytest.approx(2**order, rel=0.01)


def test_an_early_end_brings_a_second_wave_and_a_late_start_does_little():
    early, late, none = (
        run_scenario("sir", r0=3.5, pulse={"start": start, "length": 30}).summary
        for start in (30, 60, 999)
    )
    assert early["second_wave"] and not late["second_wave"]
    assert late["final_size"] > 0.98 * none["final_size"]


def test_the_dominant_loop_changes_at_the_logistics_inflection():
    daily = run_scenario("si", rate=0.2, days=150).daily
    assert ((daily.dominant_loop == "contagion") == (daily.susceptible > daily.infectious)).all()


def test_a_full_ward_admits_as_fast_as_it_discharges():
    _, figures = icu_demand(np.full(70, 100.0), 14, Icu(share=0.1, stay=7))
    assert figures["without_bed_turned_away"] == pytest.approx(700 - 10 * 14)
    assert (figures["peak_icu_demand"], figures["days_over_capacity"]) == (70, 69)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_reports_with_icu_demand(model):
    assert (
        run("study=scenario", f"scenario.model={model}", "scenario.days=80").summary[
            "peak_icu_demand"
        ]
        > 0
    )


def test_a_model_of_ones_own(tmp_path):
    (tmp_path / "own_models.py").write_text(
        "from covidray import Flow, StockFlow\n"
        "SIS = StockFlow(['well', 'infectious'], [Flow('catch', 'well', 'infectious', 'beta', "
        "by='infectious'), Flow('heal', 'infectious', 'well', 'healing')])\n"
    )
    keys = "scenario.model=own_models.SIS", "scenario.parameters.healing=0.2", "scenario.r0=4"
    assert run("study=scenario", *keys).summary["final_well"] == pytest.approx(250_000)
