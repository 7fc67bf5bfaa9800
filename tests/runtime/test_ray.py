import os
import re
import shutil
import signal
from pathlib import Path

import psutil
import pytest

from covidray import open_result
from covidray.runtime.engine.cluster import own_cores
from tests.helpers import (
    COMMAND,
    ROOT,
    SMALL,
    WHOLE_COMMAND,
    background,
    command,
    end_tree,
    isolated,
    on_each_release,
    results,
    run,
    slow,
    starts_ray,
    tracked,
    wait_for,
)

pytestmark = [starts_ray, slow]
LONG = (
    "-m",
    "policy=unrestricted,lookahead",
    "population.size=12000",
    "episode.weeks=20",
    "replicates=24",
    "engine=local",
    "engine.overlap=false",
)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("unbroken"))
        return results(run(*LONG, "engine=serial"))


def midway(batches=2):
    wait_for(lambda: len(list(Path("sweep/1/checkpoints").glob("*.npz"))) >= batches)


def alive(processes):
    def running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if running(process)]


@pytest.mark.parametrize(
    "keys",
    [
        # One replicate, so that plans, samples, particles and training are what is spread.
        (*SMALL, "replicates=1", "policy=lookahead,tuned,rollout", "observation=full,surveillance",
         "observation.particles=16", "policy.generations=2", "policy.episodes=5",
         "policy.samples=13"),
        (f"--config-dir={ROOT}/tests/epidemic/conf", "experiment=everything", "replicates=1,5",
         "policy=reference2,lookahead", "policy.samples=7", "policy.horizon=3"),
        ("city=brazil", "disease=sars_cov_2", "population.size=2000", "episode.weeks=6",
         "replicates=1", "study=control,sensitivity", "sensitivity.samples=4", "policy=rollout",
         "policy.objective=mean,overflow", "policy.episodes=4", "policy.rounds=1",
         "policy.samples=9"),
        ("study=vaccination,fit,forecast,replay,network", "population.size=2000", "replicates=9",
         "forecast.backtest=true", "forecast.last_origin=2020-06-01"),
    ],
)  # fmt: skip
def test_ray_gives_the_serial_results(keys):
    engine = "engine.workers=3", "engine.overlap=false"  # so that each run's own tasks are spread
    command("-m", *keys, *engine, "tracking=none", "hydra.sweep.dir=sweep")
    sweep = open_result("sweep")
    assert results(sweep) == results(run("-m", *keys))
    assert all(each.manifest["tasks_by_node"] for each in sweep.runs())
    assert sweep.runs()[-1].manifest["object_store_puts"]["Network"] == 1
    assert len({node for each in sweep.runs() for node in each.manifest["tasks_by_node"]}) == 1


@on_each_release
def test_a_sweeps_small_runs_overlap_and_a_long_one_is_shared_out():
    Path("spans.py").write_text(
        "import os, time\n"
        "class Notes:\n"
        "    def __init__(self, name, seconds=0): self.name, self.seconds = name, seconds\n"
        "    def decide(self, seen):\n"
        "        until = time.thread_time() + self.seconds\n"
        "        while time.thread_time() < until: pass\n"
        "        open(f'{self.name}.{os.getpid()}.seen', 'w').close()\n"
        "        return seen.week % 3\n"
    )
    small = ", ".join(SMALL)
    lines = [
        f"[{small}, policy=custom, policy._target_=spans.Notes, policy.name={n}]" for n in "ab"
    ]
    lines += [f"[study={name}]" for name in ("scenario", "vaccination", "forecast")]
    lines += [lines[0].replace("=a]", "=long, policy.seconds=0.04, replicates=36]")]
    lines[-1] = lines[-1].replace("replicates=3, ", "")
    Path("own/experiment").mkdir(parents=True)
    Path("own/experiment/mixed.yaml").write_text(f"# @package _global_\nruns: [{', '.join(lines)}]")
    keys = "--config-dir", "own", "experiment=mixed"
    command(*keys, "engine.workers=2", "tracking=none", "hydra.sweep.dir=sweep")
    *small_runs, long = open_result("sweep").runs()
    assert [sum(each.manifest["tasks_by_node"].values()) for each in small_runs] == [1] * 5
    assert all((each.folder / "report.html").is_file() for each in small_runs)
    workers = {name: {p.suffixes[0] for p in Path().glob(f"{name}.*.seen")} for name in "ab"}
    assert len(workers["a"]) == len(workers["b"]) == 1
    # Its head start's two episodes were kept, and both workers shared the rest.
    assert sum(long.manifest["tasks_by_node"].values()) == 1 + 34
    assert len(list(Path().glob("long.*.seen"))) == 2 and "Resumed" not in str(long.manifest)
    Path("spans.py").write_text(Path("spans.py").read_text().replace("+ self.seconds", ""))
    assert results(open_result("sweep")) == results(run(*keys))


def test_a_sweep_may_go_back_and_forth_between_engines():
    keys = "-m", *SMALL, "policy=reference1", "seed=1,2", "engine=local,serial", "tracking=none"
    command(*keys, "hydra.sweep.dir=sweep")
    used = [each.manifest["engine"]["used"] for each in open_result("sweep").runs()]
    assert used == ["local", "serial"] * 2


def test_workers_read_the_network_in_place_and_survive_being_killed(unbroken):
    with background(COMMAND, *LONG, "tracking=none", "hydra.sweep.dir=sweep") as driver:
        midway()
        workers = [
            p for p in driver.children(recursive=True) if "ray::run_task" in " ".join(p.cmdline())
        ]
        assert any("plasma" in region.path and region.rss for region in workers[0].memory_maps())
        workers[0].kill()
        assert driver.wait(200) == 0
    assert results(open_result("sweep")) == unbroken


def test_ctrl_c_leaves_nothing_running_and_resumes(unbroken):
    with background(COMMAND, *LONG, "hydra.sweep.dir=sweep") as driver:
        midway()
        children = driver.children(recursive=True)
        os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait(60) == 130
        assert len(children) > 3 and not alive(children)
    said = Path("background.log").read_text()
    assert "covidray resume sweep" in said and "Traceback" not in said
    assert [each.info.status for each in tracked()[1]] == ["KILLED", "FINISHED", "KILLED"]
    assert not Path("sweep/1/summary.json").exists()
    assert "config changed" in command("resume", "sweep", "seed=1", status=2).stderr
    assert "(done before)" in command("resume", "sweep", "engine=serial").stdout
    assert results(open_result("sweep")) == unbroken
    assert [each.info.status for each in tracked()[1]] == ["FINISHED"] * 3


def test_a_killed_driver_resumes_past_a_damaged_checkpoint(unbroken):
    with background(COMMAND, *LONG, "tracking=none", "hydra.sweep.dir=sweep") as driver:
        midway(3)
        children = driver.children(recursive=True)
        driver.kill()
        for child in children:  # Ray's would notice by themselves, but only after a minute
            end_tree(child)
    Path("sweep/1/checkpoints/episodes-0.npz").write_bytes(b"PK")
    Path("elsewhere").mkdir()
    assert "Resumed with" in command("resume", "../sweep", cwd="elsewhere").stdout
    assert results(open_result("sweep")) == unbroken


@on_each_release
@isolated
@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_nothing_contacts_or_listens_to_the_outside():
    # Without the marks of a test run, under which MLflow would keep quiet by itself.
    hidden = ("PYTEST", "CI", "GITHUB", "MLFLOW", "RAY", "DO_NOT")
    plain = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
    trace = (
        "strace",
        "-f",
        "--seccomp-bpf",
        "-o",
        "calls",
        "-e",
        "trace=connect,bind,sendto,sendmsg",
    )
    keys = *SMALL, "policy=reference1", "engine=local"
    command(*keys, prefix=trace, program=WHOLE_COMMAND, env=plain)
    calls = [line for line in Path("calls").read_text().splitlines() if "sa_family=AF_INET" in line]
    assert any("bind(" in line for line in calls) and any("connect(" in line for line in calls)
    local = re.compile(r'"(127\.0\.0\.1|::1|::ffff:127\.0\.0\.1)"')
    assert [line for line in calls if not local.search(line) or "htons(53)" in line] == []


def test_ray_starts_by_itself_only_for_work_that_repays_it():
    Path("steady.py").write_text(
        "import time\n"
        "class Steady:\n"
        "    def __init__(self, seconds): self.seconds = seconds\n"
        "    def decide(self, seen):\n"
        "        until = time.thread_time() + self.seconds\n"
        "        while time.thread_time() < until: pass\n"
        "        return seen.week % 3\n"
    )
    keys = *SMALL, "policy._target_=steady.Steady", "replicates=40", "tracking=none"
    command(*keys, "policy.seconds=0", "hydra.run.dir=little")
    command(*keys, "policy.seconds=0.04", "hydra.run.dir=much")
    little, much = open_result("little"), open_result("much")
    assert little.manifest["engine"] == {"asked": "auto", "used": "serial"}
    assert "too little work" in little.manifest["ran_in"]
    if own_cores() > 1:
        assert much.manifest["engine"] == {"asked": "auto", "used": "local"}
        assert sum(much.manifest["tasks_by_node"].values()) == 38
    assert much.summary["compute_seconds"] == pytest.approx(16, abs=1.5)
    assert results(little) == results(much)


def test_a_policys_prints_logs_and_traceback_reach_its_author_from_a_worker():
    Path("chatty.py").write_text(
        "import logging\n"
        "class Odd(Exception):\n"
        "    def __init__(self, a, b): super().__init__(f'{a}\\n{b}')\n"
        "class Chatty:\n"
        "    def __init__(self, last): self.last = last\n"
        "    def decide(self, seen):\n"
        "        print('thinking in week', seen.week)\n"
        "        logging.getLogger('chatty').debug('pondering %d', seen.week)\n"
        "        open('notes.txt', 'w').close()\n"
        "        if seen.week == self.last: raise Odd('first line', 'x' * 300 + ' the end')\n"
        "        return 0\n"
    )
    keys = "-m", "policy._target_=chatty.Chatty", "policy.last=2,99", "engine=local", *SMALL
    hydra = "hydra.sweep.dir=out", "hydra.verbose=chatty", "hydra.job.chdir=true"
    done = command(*keys, *hydra, "tracking=none", status=1, traceback=True)
    assert done.stdout.count("thinking in week 2") == 4 and "week 9" in done.stdout
    assert 'chatty.py", line 10, in decide' in done.stderr
    assert open_result("out/0").manifest["error"].endswith("the end")
    assert "chatty.py" in Path("out/0/traceback.txt").read_text()
    assert "pondering 9" in Path("out/1/covidray.log").read_text()
    assert Path("out/1/notes.txt").exists() and not Path("notes.txt").exists()


def test_a_task_that_always_runs_out_of_memory_ends_the_run():
    Path("waits.py").write_text(
        "import time\nclass Waits:\n    def decide(self, seen): time.sleep(60)\n"
    )
    tight = os.environ | {"RAY_memory_usage_threshold": "0.0001"}
    keys = *SMALL, "policy._target_=waits.Waits", "engine=local", "tracking=none"
    assert "ran out of memory" in command(*keys, env=tight, status=2).stderr
