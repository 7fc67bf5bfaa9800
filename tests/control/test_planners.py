import gc
import itertools
import types

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import covidray
from covidray import Lookahead, Rollout, State, Tuned, run_episode
from covidray.base.parallel import Serial
from covidray.control.episode import Episode
from covidray.control.planners.objectives import expectile
from covidray.control.planners.plans import all_plans
from covidray.control.settings import FullObservation, Surveillance
from covidray.epidemic.kernel.buffers import VISITS, Buffers
from covidray.epidemic.snapshot import Snapshot
from covidray.numerics.arrays import cvar


def at_week(model, weeks, sight=None, seed=0):
    episode = Episode(model, seed, 0, sight)
    for _ in range(weeks):
        episode.act(1)
    return episode


def test_plan_counts_are_the_thesis_corrected():
    assert [len(all_plans(5, weeks, 1)) for weeks in (1, 2, 3, 4)] == [5, 13, 35, 95]


@pytest.mark.parametrize("week_score", ["weekly", "daily"])
def test_lookahead_scores_as_stepping_every_plan_does(town, week_score):
    seen, rules = at_week(town, 4).observe(), town.rules
    decision = Lookahead(horizon=3, samples=4, prune=False, week_score=week_score).decide(seen)
    best = np.full(5, np.inf)
    for plan in itertools.product(range(5), repeat=3):
        if np.abs(np.diff(plan)).max() <= 1:
            total = 0
            for key in np.random.default_rng(seen.key).integers(2**63, size=4):
                state = State.resume(town, seen.worlds[0].snapshot, key)
                for week, action in enumerate(plan):
                    share = state.step(action).history()[-7:, 3] / rules.size
                    health, cost = (
                        1 / (1 + np.exp(6 - 12 * share / 0.00275)),
                        rules.action_costs[action],
                    )
                    daily, weekly = np.maximum(health, cost).sum(), max(health.sum(), 7 * cost)
                    total += 0.8**week * (daily if week_score == "daily" else weekly) / 4
            best[plan[0]] = min(best[plan[0]], total)
    assert [each.score for each in decision.estimates] == pytest.approx(best)
    assert decision.action == best.argmin()


@given(
    st.integers(0, 9),
    st.integers(2, 6),
    st.sampled_from(["mean", "cvar", "risk", "chance"]),
    st.sampled_from(["weekly", "daily"]),
)
def test_pruning_chooses_what_exhaustive_search_chooses(town, week, horizon, objective, score):
    seen = at_week(town, week, seed=week).observe()
    keys = {"horizon": horizon, "samples": 6, "objective": objective, "week_score": score}
    quick, full = (Lookahead(**keys, prune=prune).decide(seen) for prune in (True, False))
    assert quick.action == full.action
    for bound, exact in zip(quick.estimates, full.estimates):
        assert bound.score <= exact.score + 1e-9 if bound.is_bound else bound.score == exact.score


def test_a_planners_luck_is_not_its_episodes(town):
    episode = at_week(town, 4)
    seen = episode.observe()
    future = episode.state.copy().step(0, 28).history()[-28:]
    episode.state = episode.state.branch(99)  # the same today, with another future
    assert not np.array_equal(episode.state.copy().step(0, 28).history(), future)
    planner = Lookahead(samples=5, prune=False)
    assert planner.decide(episode.observe()) == planner.decide(seen)


@pytest.mark.parametrize(
    "timing",
    [
        "usual",
        pytest.param("thesis", marks=pytest.mark.xfail(strict=True, reason="it is told each exit")),
    ],
)
def test_the_planner_cannot_see_its_episodes_future(timing):
    """Among cases who have been in a stage equally long, what it imagines of one's exit must tell
    nothing of the real one."""
    model = covidray.load_model("population.size=6000", f"disease.timing={timing}")
    episode = at_week(model, 6)
    seen = episode.observe().worlds[0].snapshot

    def first_stays(state):
        visits = state.step(0, 1).buffers.visits[: state.buffers.cursor[VISITS]]
        now = visits[(visits["stage"] == 1) & (visits["first"] <= seen.day)]
        return pd.DataFrame(now).set_index("person")

    real = first_stays(episode.state.copy())
    imagined = first_stays(State.resume(model, seen, key=1))
    both = real.join(imagined.until.rename("imagined"), how="inner")
    ends = both[["until", "imagined"]]
    surprises = ends - ends.groupby(both["first"]).transform("mean")
    assert len(both) > 150 and abs(surprises.corr().iloc[0, 1]) < 3 / np.sqrt(len(both))


def test_the_trigger_is_tuned_to_the_best_of_its_kind_and_keeps_what_it_is_given(town):
    def cost(policy):
        return np.mean(
            [run_episode(town, policy, seed=9, replicate=n).metrics()["cost"] for n in range(30)]
        )

    rule = covidray.Trigger(episodes=24).prepare(town, 0, Serial(), FullObservation())
    rivals = [
        covidray.Trigger(base=base, strict=strict, threshold=threshold)
        for base, strict in ((0, 2), (1, 2), (1, 4))
        for threshold in (0.2, 1)
    ]
    assert cost(rule) < 1.03 * min(map(cost, rivals))
    episode = run_episode(town, rivals[-1])
    beds = np.append(0, episode.counts[6:-1:7, 3])
    assert episode.actions == np.where(beds >= 0.0015 * 6000, 4, 1).tolist() and max(beds) > 9


def reachable(root):
    found, pending = {}, [root]
    while pending:
        item = pending.pop()
        if id(item) not in found and not isinstance(
            item, type | types.ModuleType | types.FunctionType
        ):
            found[id(item)] = item
            pending += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return list(found.values())


def test_nothing_of_the_episode_can_be_reached_from_an_observation(town):
    episode = at_week(town, 4)
    items = reachable(episode.observe())
    assert any(isinstance(item, Snapshot) for item in items)
    assert not any(isinstance(item, State | Buffers | Episode) for item in items)
    assert episode.state.key not in [item for item in items if isinstance(item, int)]


def test_surveillance_shows_only_delayed_counts_and_tests(town):
    episode = at_week(town, 5, Surveillance(delay=4, tests=500, true_scale=1.234))
    seen = episode.observe()
    assert (
        np.array_equal(seen.reports.beds, episode.counts[:31, 3]) and seen.reports.beds.base is None
    )
    assert len(seen.reports.positives) == 5 and seen.counts is None and seen.model is town
    items = reachable(seen)
    assert not any(isinstance(item, Snapshot | State | Surveillance) for item in items)
    assert 1.234 not in [item for item in items if isinstance(item, float)]


class Watcher:
    """Writes down the belief that it is given."""

    notes = []

    def decide(self, observation):
        Watcher.notes.append((observation.counts, np.mean([w.scale for w in observation.worlds])))
        return 1


def test_the_belief_finds_the_state_and_the_scale():
    model = covidray.load_model("population.size=30000", "episode.weeks=12")
    for truth in (0.75, 1.3):
        episode = run_episode(model, Watcher(), sight=Surveillance(true_scale=truth, tests=2000))
        counts, scale = Watcher.notes[-1]
        assert scale == pytest.approx(truth, rel=0.12)
        assert counts.infectious == pytest.approx(episode.counts[-8, 2], rel=0.3)


@given(st.lists(st.floats(0, 100), min_size=1, max_size=20), st.floats(-0.99, 0.99))
def test_objectives_meet_their_definitions(costs, risk):
    costs = np.array(costs)
    root = brentq(lambda q: (costs - q + risk * np.abs(costs - q)).sum(), -1, 101)
    assert expectile(costs, risk) == pytest.approx(root, abs=1e-8)
    # Rockafellar and Uryasev's form of CVaR
    least = min(t + np.maximum(costs - t, 0).mean() / 0.25 for t in costs)
    assert cvar(costs, 0.75) == pytest.approx(least, abs=1e-8)


@pytest.mark.slow
def test_trained_planners_beat_the_reference_and_reload(tmp_path):
    model = covidray.load_model("population.size=15000", "episode.weeks=26")
    shares = np.array([0.0005 / 4, 0.001 / 3, 0.00125 / 2, 0.0015 / 1.5])
    reference = covidray.Thresholds(thresholds=dict(zip(model.rules.actions[1:], shares)))

    def costs(policy):
        return np.array(
            [run_episode(model, policy, replicate=n).metrics()["cost"] for n in range(8)]
        )

    for planner, saved in (
        (Tuned(generations=8, candidates=8, episodes=6), lambda: Tuned(table="tuned.csv")),
        (Rollout(rounds=2, episodes=40), lambda: Rollout(values="values.npz")),
    ):
        trained = planner.prepare(model, 0, Serial(), FullObservation())
        trained.save(tmp_path.joinpath)
        assert costs(trained).mean() < 0.85 * costs(reference).mean()
        assert np.array_equal(costs(saved()), costs(trained))
    with pytest.raises(covidray.UserError, match="other actions or weeks"):
        Rollout(values="values.npz").check(covidray.load_model("population.size=100"))


def test_finer_actions_interpolate_multipliers_and_costs(town):
    fine = covidray.load_model("population.size=6000", "episode.levels_between=1").rules
    assert np.array_equal(fine.multipliers[::2], town.rules.multipliers)
    coarse = town.rules.action_costs
    assert coarse == pytest.approx([0, 0.0215, 0.1630, 0.3669, 0.6331], abs=5e-5)
    assert fine.action_costs[1::2] == pytest.approx((coarse[1:] + coarse[:-1]) / 2)


@pytest.mark.parametrize("options", [{}, {"observation": "surveillance", "tests": 200}])
def test_gymnasium(town, options):
    env = covidray.make_env(town, **options)
    check_env(env, skip_render_check=True)
    env.reset(seed=5)
    steps = [env.step(2) for _ in range(town.rules.weeks)]
    same = run_episode(town, covidray.FixedSchedule(schedule=[2]), seed=5).metrics()
    assert -sum(step[1] for step in steps) == pytest.approx(same["cost"])
    assert [step[2] for step in steps[-2:]] == [False, True]


def test_the_environment_is_registered(town):
    made = gymnasium.make("covidray/Epidemic-v0", model=town, observation="surveillance", delay=1)
    own = covidray.make_env(town, "surveillance", delay=1)
    for env in (made, own):
        env.reset(seed=3)
    assert [made.step(1)[1] for _ in range(9)] == [own.step(1)[1] for _ in range(9)]
    small = gymnasium.make("covidray/Epidemic-v0", overrides=["population.size=500"])
    assert small.unwrapped.model.network.size == 500


def test_a_users_policy_has_only_the_hooks_that_it_wants(town):
    class Blind:
        sees_people = False

        def __init__(self, action=0):
            self.action = action

        def prepare(self, model, seed, executor, sight):
            return Blind(seed)

        def decide(self, seen):
            assert seen.worlds == ()
            return self.action

    class Forwarding:
        def __getattr__(self, name):
            return getattr(Blind(), name)

    for policy in (Blind(), Forwarding()):
        assert set(covidray.run_episode(town, policy, seed=2).actions) == {2}
