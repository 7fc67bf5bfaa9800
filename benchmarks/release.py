"""The thesis's year and its planned episode, as a share of the first release's CPU time."""

import os
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.timing import CHECKOUT, FIRST_RELEASE, population, release

ROUNDS = {"year": 31, "planned": 5}  # the two take turns, so a busy moment slows both
# Run with either source: it does the work that each line names, and answers with the seconds.
TIMER = """
import sys, time, covidray
model = covidray.load_model(*sys.argv[1:])
work = {
    "year": lambda: [covidray.State(model, 0, n).step(0, 364).history() for n in range(20)],
    "planned": lambda: covidray.run_episode(model, covidray.Lookahead(horizon=4, samples=48)),
}
for line in sys.stdin:
    started = time.process_time()
    work[line.strip()]()
    print(time.process_time() - started, flush=True)
"""


def timer(source: Path, overrides: list[str]) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", TIMER, *overrides],
        env=os.environ | {"PYTHONPATH": str(source)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def seconds(process: subprocess.Popen[str], work: str) -> float:
    assert process.stdin and process.stdout
    print(work, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    chosen = population()
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # cores differ in how busy they are
    with (
        release(FIRST_RELEASE) as source,
        timer(CHECKOUT, chosen) as now,
        timer(source, chosen) as then,
    ):
        for work, rounds in ROUNDS.items():
            shares = [seconds(now, work) / seconds(then, work) for _ in range(rounds + 1)][1:]
            low, middle, high = statistics.quantiles(shares)
            print(f"{work}: {middle:.2f} of the first release's time ({low:.2f} to {high:.2f})")


if __name__ == "__main__":
    main()
