"""Other simulators on the same edges, each with its own nearest disease model.

Each function sets up outside the clock, and returns a run that gives the share infected.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from covidray.city.network import Network
from covidray.numerics.arrays import Array

DAYS, SEEDS, INCUBATION, INFECTIOUS = 364, 30, 5.64, 6.98
COVASIM_LAYERS = {"household": "h", "school": "s", "work": "w", "neighbourhood": "c"}
COVASIM_BETA = 0.012
Year = Callable[[], float]


def epiworld(size: int, source: Array, target: Array, chance: float, seed: int) -> Year:
    from epiworldpy import epimodels

    model = epimodels.ModelSEIR("covid", SEEDS / size, chance, INCUBATION, 1 / INFECTIOUS)
    model.agents_from_edgelist(source.tolist(), target.tolist(), size, False)
    model.verbose_off()

    def year() -> float:
        model.run(DAYS, seed)
        return 1 - model.get_db().get_today_total()["counts"][0] / size

    return year


def eon(size: int, source: Array, target: Array, chance: float, seed: int) -> Year:
    import EoN
    import networkx

    graph = networkx.empty_graph(size)
    graph.add_edges_from(zip(source.tolist(), target.tolist()))
    return lambda: (
        1 - EoN.fast_SIR(graph, chance, 1 / INFECTIOUS, rho=SEEDS / size, tmax=DAYS)[1][-1] / size
    )


def covasim(size: int, source: Array, target: Array, chance: float, seed: int) -> Year:
    import covasim as cv

    options = {"pop_size": size, "pop_infected": SEEDS, "n_days": DAYS, "beta": chance}
    layer = cv.Layer(p1=source, p2=target, beta=np.ones(len(source)), name="a")
    sim = cv.Sim(**options, networks=layer, rand_seed=seed, verbose=0, use_waning=False)
    sim.init()
    return lambda: sim.run().results["cum_infections"][-1] / size


def starsim(size: int, source: Array, target: Array, chance: float, seed: int) -> Year:
    import starsim as ss

    class Static(ss.Network):
        def step(self) -> None:
            pass

    network = Static(p1=source, p2=target, beta=np.ones(len(source)))
    disease = ss.SIR(
        beta=ss.perday(chance), dur_inf=ss.days(INFECTIOUS), init_prev=SEEDS / size, p_death=0
    )
    days = {"start": ss.days(0), "stop": ss.days(DAYS), "dt": ss.days(1)}
    sim = ss.Sim(
        n_agents=size, networks=network, diseases=disease, rand_seed=seed, verbose=0, **days
    )
    sim.init()
    return lambda: 1 - sim.run().results.sir.n_susceptible[-1] / size


def covasim_scenario(network: Network, traced: bool, seed: int) -> Year:
    """The scenario of experiment=covasim_a, or with testing and tracing that of covasim_c."""
    sim = _covasim_sim(network, traced, seed, n_days=180, beta=COVASIM_BETA)
    return lambda: sim.run().results["cum_infections"][-1] / network.size


def covasim_admissions(
    network: Network, transmission: float, severity: float, days: int, seed: int
) -> Array:
    """Of each day in that of covasim_a, with these factors. Its set-up is part of the work."""
    factors = {"beta": COVASIM_BETA * transmission, "rel_severe_prob": severity}
    sim = _covasim_sim(network, False, seed, n_days=days - 1, **factors)
    return np.array(sim.run().results["new_severe"])


def _covasim_sim(network: Network, traced: bool, seed: int, **options: float) -> Any:
    import covasim as cv

    people = cv.People(network.size)
    people.age.default = lambda count: network.contacts.age.astype(float)
    layers = []
    for layer, name in COVASIM_LAYERS.items():
        source, target, _ = network.edges(layer)
        layers.append(cv.Layer(p1=source, p2=target, beta=np.ones(len(source)), name=name))
    measures = [
        cv.test_prob(symp_prob=0.1, test_delay=1),
        cv.contact_tracing(trace_probs={"h": 1, "s": 0.2, "w": 0.2, "c": 0.1}, trace_time=1),
    ]
    sim = cv.Sim(
        pop_size=network.size,
        pop_type="hybrid",
        pop_infected=100,
        beta_dist={"dist": "uniform", "par1": 1, "par2": 1},
        viral_dist={"frac_time": 0.3, "load_ratio": 1, "high_cap": 4},
        use_waning=False,
        rescale=False,
        people=people,
        networks=layers,
        interventions=measures if traced else [],
        rand_seed=seed,
        verbose=0,
        **options,
    )
    sim.init()
    return sim
