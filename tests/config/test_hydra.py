"""What someone who knows Hydra expects of it."""

import os
import sys
from pathlib import Path

import pytest
import yaml
from hydra.types import RunMode
from omegaconf import OmegaConf

from covidray import load_model, open_result
from covidray.cli import main
from covidray.config.composition import Command, compose
from covidray.config.loading import config_loader, presets
from covidray.config.reusing import ReusingLoader
from tests.helpers import PLAIN, PREVIOUS, SMALL, command, results, run, slow, tracked

RATES = ("study=scenario", "scenario.r0=2,3")
SWEEPER = """
from dataclasses import dataclass
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper

@dataclass
class Conf:
    _target_: str = "hydra_plugins.halving.Halving"

ConfigStore.instance().store(group="hydra/sweeper", name="halving", node=Conf)

class Halving(Sweeper):
    def setup(self, *, hydra_context, task_function, config):
        plugins = Plugins.instance()
        self.launcher = plugins.instantiate_launcher(hydra_context, task_function, config)

    def sweep(self, arguments):
        fixed, low, high = [a for a in arguments if "interval" not in a], 1, 3
        for trial in range(3):
            middle = (low + high) / 2
            (job,) = self.launcher.launch([[*fixed, f"scenario.r0={middle}"]], trial)
            low, high = (middle, high) if job.return_value < 0.4 else (low, middle)
        print("between", low, "and", high)
"""


def configs(*overrides, multirun=False, config_dir=None):
    return [each.config for each in compose(Command(overrides, multirun, config_dir)).runs]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def test_glob_and_choice():
    runs = compose(Command(["policy=glob(*)"], True)).runs
    assert [each.swept["policy"] for each in runs] == list(presets("policy"))
    assert len(configs("policy=glob(ref*,exclude=*1)", multirun=True)) == 1
    for typed, places in {
        "choice(Chile,Peru)": ["Chile", "Peru"],
        "choice(São Paulo, 035)": ["São Paulo", "035"],
        "choice('Korea, South',Peru)": ["Korea, South", "Peru"],
        "range(7,9)": ["7", "8"],
    }.items():
        swept = configs("study=fit", f"series.place={typed}", multirun=True)
        assert [each.series.place for each in swept] == places


def test_mode_job_number_and_hydras_files():
    sweep = run(*RATES, "hydra.mode=MULTIRUN", "seed=${hydra:job.num}", "label=n${hydra:job.num}")
    assert [(each.label, each.config["seed"]) for each in sweep.runs()] == [("n0", 0), ("n1", 1)]
    assert "scenario.r0=2,3" in (sweep.folder / "multirun.yaml").read_text()
    second = sweep.runs()[1].folder
    assert yaml.safe_load((second / ".hydra/hydra.yaml").read_text())["hydra"]["job"]["num"] == 1
    assert "scenario.r0=3" in yaml.safe_load((second / ".hydra/overrides.yaml").read_text())
    log = (second / "covidray.log").read_text()
    assert "[2/2] n1" in log and "n0" not in log and "DEBUG" not in log


def test_folders_named_by_their_overrides_and_a_run_that_does_not_compose():
    keys = "-m", "study=scenario,nothing,scenario", "hydra.sweep.subdir=${hydra.job.num}/${study}"
    sweep = run(*keys, "scenario.r0=2,3", status=1)
    assert sweep.manifest["runs"] == ["0/scenario", "1/scenario", "2", "3"]
    assert [each.finished for each in sweep.runs()] == [True, True, False, False]
    named = compose(Command([*RATES, "hydra.sweep.subdir=${hydra.job.override_dirname}"], True))
    assert named.runs[0].folder.name == "scenario.r0=2,study=scenario"


def test_chdir_and_verbose():
    write({
        "writes.py": "class Writes:\n    def decide(self, seen): return len(open('x', 'a').name)\n",
        "ring.csv": "source,target\n" + "".join(f"{n},{(n + 1) % 50}\n" for n in range(50)),
    })  # fmt: skip
    keys = "population=edges", "population.path=ring.csv", "policy._target_=writes.Writes"
    hydra = "hydra.job.chdir=true", "hydra.verbose=true", "hydra.run.dir=out"
    assert main([*keys, *SMALL[1:], "engine=serial", *hydra]) == 0
    assert Path("out/x").exists() and not Path("x").exists()
    assert "[covidray.launch.runner][DEBUG]" in Path("out/covidray.log").read_text()
    assert tracked()[1][0].info.status == "FINISHED"


@pytest.mark.parametrize(
    "arguments, shown",
    [
        ("--info", "CheckingSweeper"),
        ("policy=rollout --info defaults-tree", "policy: rollout"),
        ("--cfg hydra", "job_logging:"),
        ("--cfg all population.size=77", "size: 77"),
        ("--cfg hydra -p hydra.launcher hydra/launcher=joblib", "n_jobs"),
        ("--cfg job -p costs", "capacity: 0.0015"),
        ("--hydra-help", "submitit_local"),
    ],
)
def test_hydras_own_flags(arguments, shown, capsys):
    assert main(arguments.split()) == 0
    assert shown in capsys.readouterr().out and not list(Path().iterdir())


@pytest.mark.parametrize(
    "line, offered",
    [
        ("policy=ref", ["policy=reference1", "policy=reference2"]),
        ("study=vaccination vaccination.ri", ["vaccination.risk="]),
        ("-m population=edges population.pa", ["population.path="]),
    ],
)
def test_tab_completion_in_bash(line, offered):
    words = f"covidray {line}".split()
    script = f"""
        eval "$(covidray -sc install=bash)"
        COMP_LINE='covidray {line}' COMP_CWORD={len(words) - 1}
        hydra_bash_completion 2> /dev/null
        echo "${{COMPREPLY[@]}}"
    """
    assert command("-c", script, program="bash").stdout.split() == offered


def test_groups_of_ones_own(capsys):
    write({
        "own/site/north.yaml": "people: 300",
        "own/site/south.yaml": "people: 500",
        "own/season/winter.yaml": "# @package _global_\ndisease: {scale: 1.2}",
        "own/costs/tight.yaml": "capacity: 0.001",
    })  # fmt: skip
    keys = "site=glob(*)", "population.size=${site.people}", "+season=winter", "costs=tight"
    runs = compose(Command(keys, True, "own")).runs
    assert [(each.swept_label, each.config.population.size) for each in runs] == [
        ("north", 300),
        ("south", 500),
    ]
    assert (runs[0].config.disease.scale, runs[0].config.costs.capacity) == (1.2, 0.001)
    assert runs[1].choices == {"site": "south", "season": "winter", "costs": "tight"}
    assert main(["--config-dir", "own", "site=north"]) == 2
    assert "nothing uses this group's keys" in capsys.readouterr().err


def test_a_preset_may_set_only_a_few_keys():
    few = {
        "disease": ("incubation: {mean: 3}\nchances: {work: 0.01}", ""),
        "actions": ("lockdown: {other_contacts: 0.2}", ""),
        "policy": ("horizon: 2", ""),
        "population": ("size: 900", ""),
        "observation": ("delay: 7", "observation=surveillance"),
        "engine": ("workers: 3", "engine=local"),
        "tracking": ("uri: http://127.0.0.1:9", "tracking=server"),
    }
    write({f"own/{group}/few.yaml": text for group, (text, _) in few.items()})
    typed = (
        "disease.incubation.mean=3 disease.chances.work=0.01 actions.lockdown.other_contacts=0.2 "
        "policy.horizon=2 population.size=900 observation.delay=7 engine.workers=3 "
        "tracking.uri=http://127.0.0.1:9"
    )
    chosen = [choice for _, choice in few.values() if choice]
    assert configs(*(f"{group}=few" for group in few), config_dir="own") == configs(
        *chosen, *typed.split()
    )


def test_a_preset_of_the_same_name_replaces_covidrays():
    write({"own/policy/lookahead.yaml": "_target_: covidray.Lookahead\nhorizon: 2"})
    assert configs(config_dir="own")[0].policy["horizon"] == 2


def test_a_key_selects_its_group():
    (config,) = configs("engine.address=127.0.0.1:9", "tracking.uri=http://127.0.0.1:9")
    assert (config.engine.kind, config.tracking.kind) == ("cluster", "server")
    both = configs("engine=serial,cluster", "engine.address=127.0.0.1:9", multirun=True)
    assert [each.engine.address for each in both] == ["auto", "127.0.0.1:9"]


@pytest.mark.parametrize(
    "keys, labels",
    [
        ("policy.prune=true,false", ["prune=true", "prune=false"]),
        ("study=replay calibration.enabled=true,false", ["calibration.enabled=true"]),
        (
            "disease.incubation.sd=1,2 disease.infectious.sd=3,4",
            ["disease.incubation.sd=1, disease.infectious.sd=3"],
        ),
    ],
)
def test_labels_name_what_was_swept(keys, labels):
    runs = compose(Command(keys.split(), True)).runs
    assert [each.swept_label for each in runs[: len(labels)]] == labels


@slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_launchers_give_the_same_results_nested_in_mlflow(launcher):
    keys = "-m", "policy=reference2,lookahead", "policy.samples=8", *SMALL
    folders = "hydra.sweep.dir=out", "hydra.sweep.subdir=${hydra.job.id}", "hydra.job.chdir=true"
    command(*keys, f"hydra/launcher={launcher}", *folders)
    sweep = open_result("out")
    assert sweep.finished and results(sweep) == results(run(*keys))
    _, (parent, *children) = tracked()
    assert {each.info.run_name: each.data.tags["mlflow.parentRunId"] for each in children} == {
        f"{each.label} (synthetic)": parent.info.run_id for each in sweep.runs()
    }
    assert [each.label for each in sweep.runs()] == ["reference2", "lookahead"]


def test_an_optimising_sweeper_is_given_the_objective():
    write({"plugins/hydra_plugins/halving.py": SWEEPER})
    keys = "-m", "study=scenario", "scenario.r0=interval(1,3)", "objective=herd_immunity_threshold"
    path = os.environ | {"PYTHONPATH": "plugins"}
    done = command(*keys, "hydra/sweeper=halving", "hydra.sweep.dir=out", env=path)
    assert "between 1.5 and 1.75" in done.stdout  # 1 - 1 / R0 is 0.4 at 5/3
    assert [each.label for each in open_result("out").runs()] == ["r0=2.0", "r0=1.5", "r0=1.75"]
    _, (parent, *children) = tracked()
    assert [each.data.tags["mlflow.parentRunId"] for each in children] == [parent.info.run_id] * 3


def test_a_search_finds_the_best_of_any_keys(capsys):
    """The herd immunity threshold is 1 - 1 / R0, whatever the other keys are."""
    keys = "-m", "study=scenario", "scenario.r0=tag(log,interval(1.5,6))", "scenario.days=50,60"
    search = "hydra/sweeper=search", "hydra.sweeper.trials=20", "hydra.sweeper.generation=4"
    sweep = run(
        *keys, *search, "objective=herd_immunity_threshold", "hydra.sweeper.direction=maximize"
    )
    tried = [each.config["scenario"]["r0"] for each in sweep.runs()]
    assert min(tried) >= 1.5 and 5 < max(tried) <= 6 and len(tried) <= 20
    assert f"is {1 - 1 / max(tried):.4g}, with: scenario.r0={max(tried)}" in capsys.readouterr().out
    (sweep.runs()[-1].folder / "summary.json").unlink()
    assert main(["resume", str(sweep.folder)]) == 0
    assert capsys.readouterr().out.count("(done before)") == len(tried) - 1


@pytest.mark.parametrize(
    "keys, message",
    [
        ("scenario.r0=interval(2,3)", "objective=cost_mean"),
        ("objective=peak_day", "needs a key to search"),
        ("objective=peak_day scenario.r0=interval(3,2)", "the lower end first"),
        ("objective=peak_day scenario.r0=2,3 hydra.sweeper.direction=up", "sweeper.direction=up"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_any_run(keys, message, capsys):
    assert main(["-m", "study=scenario", "hydra/sweeper=search", *keys.split()]) == 2
    assert message in capsys.readouterr().err and not list(Path().iterdir())


@pytest.mark.skipif(not PREVIOUS.is_dir(), reason="make .venv/previous installs that sweeper")
def test_optunas_sweeper_and_its_old_optuna_work_beside_calibration():
    older = os.environ | {"PYTHONPATH": str(PREVIOUS)}
    calibration = "study=replay", "calibration.enabled=true", "calibration.trials=14"
    small = "calibration.replicates=2", "replicates=2", "population.size=2000", *PLAIN
    sweeper = "hydra/sweeper=optuna", "hydra.sweeper.n_trials=2", "hydra.sweeper.n_jobs=1"
    searched = "disease.leak=interval(0,0.0001)", "objective=rmse", "hydra.sweep.dir=out"
    command("-m", *calibration, *small, *sweeper, *searched, env=older)
    assert [each.summary["trials"] for each in open_result("out").runs()] == [14, 14]


@pytest.mark.parametrize(
    "line",
    [
        "seed=3 policy=rollout ++policy.horizon=1 hydra.job.name=other",
        "experiment=planners ~runs replicates=2 disease=measles ++disease.start={immune:0.5}",
        "study=forecast ++series.place='a,b' label=${hydra:job.num} hydra/launcher=joblib",
        "policy=rollout ++policy={samples:3} ++policy.samples=4",
    ],
)
def test_reusing_merged_presets_composes_what_hydra_does(line):
    loader = config_loader(None)
    reusing = ReusingLoader(loader)
    for overrides in ([*line.split(), "seed=7"], line.split(), line.split()[::-1]):
        ours, theirs = (
            each.load_configuration("config", overrides, RunMode.RUN) for each in (reusing, loader)
        )
        assert OmegaConf.to_yaml(ours) == OmegaConf.to_yaml(theirs)


@pytest.mark.parametrize("group", ["experiment", "site"])
def test_each_run_of_a_sweep_has_the_table_of_its_own_preset_as_that_now_stands(group):
    def swept_tables(**tables):
        for name, ages in tables.items():
            preset = yaml.safe_dump({"population": {"ages": ages}})
            write({f"own/{group}/{name}.yaml": f"# @package _global_\n{preset}"})
        keys = ["city=brazil", f"{group}={','.join(tables)}", "seed=1,2"]
        runs = compose(Command(keys, multirun=True, config_dir="own")).runs
        return [each.config.population.ages for each in runs]

    young, old = {"0-29": 3, "30+": 1}, {"0-59": 1, "60+": 1}
    assert swept_tables(a=young, b=old) == [young, young, old, old]
    assert swept_tables(a=old, b=young) == [old, old, young, young]


def test_an_unknown_objective_stops_the_sweep_and_keeps_its_work(capsys):
    assert main(["-m", *RATES, *PLAIN, "objective=peak_dya", "hydra.sweep.dir=out"]) == 2
    assert "Did you mean peak_day" in capsys.readouterr().err
    assert main(["resume", "out", "objective=[peak_day,final_size]"]) == 0
    assert "(done before)" in capsys.readouterr().out and len(open_result("out").runs()) == 2


def test_a_model_loads_inside_a_users_own_hydra_application(monkeypatch):
    import hydra
    from hydra.core.hydra_config import HydraConfig

    seen = []

    @hydra.main(str(Path.cwd()), version_base="1.3")
    def application(config):
        seen.append(load_model("population.size=200").network.size)
        seen.append(HydraConfig.get().overrides.task)
        seen.append(hydra.compose(overrides=["+b=2"]).b)

    monkeypatch.setattr(sys, "argv", ["mine", "+a=1", "hydra/job_logging=none"])
    application()
    assert seen == [200, ["+a=1"], 2]
