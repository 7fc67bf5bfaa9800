"""A wheel and a git URL, installed outside the checkout. Dependencies are borrowed."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from covidray.config.loading import presets
from tests.helpers import ROOT, SMALL, command, slow, starts_ray

pytestmark = slow
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--quiet")


def shell(*arguments):
    subprocess.run(arguments, check=True, capture_output=True)


@pytest.mark.parametrize("source", [pytest.param("wheel", marks=starts_ray), "git"])
def test_an_installed_copy_runs_from_a_read_only_folder(source, tmp_path):
    for name in ("covidray", "conf", "data", "hydra_plugins"):
        shutil.copytree(ROOT / name, f"source/{name}", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, "source")
    if source == "wheel":
        shell(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", "source")
        wanted = next(tmp_path.glob("dist/*.whl"))
    else:
        git = "git", "-C", "source", "-c", "user.name=test", "-c", "user.email=test@localhost"
        for step in (["init"], ["add", "."], ["commit", "-m", "source"]):
            shell(*git, *step)
        wanted = f"git+{(tmp_path / 'source').as_uri()}"
    shell(sys.executable, "-m", "venv", "--without-pip", "env")
    packages = next(tmp_path.glob("env/lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shell("env/bin/python", "-m", "pip", "install", "--ignore-installed", *OFFLINE, wanted)
    shutil.rmtree("source")
    before = sorted(packages.rglob("*"))
    read_only = (
        "unshare",
        "--mount",
        "--map-root-user",
        "sh",
        "-c",
        'mount -o bind,ro env env && "$@"',
        "sh",
    )
    allowed = subprocess.run([*read_only, "true"], capture_output=True).returncode == 0
    installed = {"prefix": read_only if allowed else (), "program": tmp_path / "env/bin/covidray"}

    where = command("-c", "import covidray; print(covidray.__file__)", program="env/bin/python")
    assert where.stdout.startswith(str(packages))
    assert f"file://{packages}/covidray/conf" in command("--info", "searchpath", **installed).stdout
    assert (packages / "hydra_plugins/covidray_sweeper.py").is_file()
    assert not {"conf", "data"} & {path.name for path in packages.iterdir()}
    listed = command("--help", **installed).stdout
    assert all(
        f"{group}={name} " in listed for group in ("study", "experiment") for name in presets(group)
    )
    if source == "git":  # the same files as the wheel's, so a short run will do
        command("experiment=icu_demand", "tracking=none", **installed)
        return
    command(
        "-m",
        "policy=reference1,reference2",
        *SMALL,
        "engine=local",
        "hydra.sweep.dir=out",
        **installed,
    )
    assert Path("out/report.html").is_file() and os.path.exists("mlruns/mlflow.db")
    assert sorted(packages.rglob("*")) == before
