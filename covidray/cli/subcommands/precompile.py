"""`covidray compile`: tiny runs of each kind, so that no later one waits for the compiler."""

import contextlib
import io
import multiprocessing
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from covidray.runtime.engine.cluster import own_cores

TINY = "population.size=1000", "episode.weeks=2", "replicates=1"
PLANNED = "policy=rollout", "policy.episodes=4", "policy.rounds=1", "policy.samples=2"
REGIONS = "regions.path=regions.csv", "regions.smallest_sample=500", "regions.seeded=[]"
TWO_REGIONS = "code,population\nA,1000\nB,1000\n"
# The simulator is compiled apart for diseases like the thesis's, and for all others. A process
# does one list, as the runs in it share their inner functions.
RUNS = [
    [
        (*TINY, *PLANNED, "disease=sars_cov_2"),
        (*TINY, *REGIONS, "policy=unrestricted", "disease=sars_cov_2"),
    ],
    [
        (*TINY, *PLANNED),
        (*TINY, *REGIONS, "policy=unrestricted"),
        ("study=network", "city=brazil", "population.size=1000", "network.index_cases=10"),
        ("study=scenario",),
        ("study=vaccination", "vaccination.size=20", "replicates=1"),
    ],
]


def compile_ahead() -> None:
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(own_cores(), len(RUNS)), fresh) as pool:
        list(pool.map(_do, RUNS))


def _do(runs: list[tuple[str, ...]]) -> None:
    from covidray.config.composition import Command, compose
    from covidray.launch.scenario import prepare
    from covidray.runtime.context import Context
    from covidray.runtime.engine.executors import InProcess

    warnings.simplefilter("ignore")
    quiet = contextlib.redirect_stderr(io.StringIO())
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), quiet:
        Path("regions.csv").write_text(TWO_REGIONS)
        for number, keys in enumerate(runs):
            prepared = prepare(compose(Command(keys)).runs[0]).prepared
            if isinstance(prepared, Exception):
                raise prepared
            prepared.run(Context(Path(str(number)), InProcess(), lambda *_: None))
