"""Ray, started within a user's own process, leaves that process as it found it."""

import os
import sys
from pathlib import Path

import pytest

from covidray.cli import main
from covidray.runtime import releases
from tests.helpers import SMALL, command, isolated, on_each_release, starts_ray

HOST_PROGRAM = """
import os, signal, subprocess, sys, threading, time
import ray
from ray._private import node, ray_constants
from ray._raylet import AuthenticationTokenLoader, get_authentication_mode
from covidray.runtime.engine import engines
from covidray.runtime.settings import Engine

def state():
    token = AuthenticationTokenLoader.instance().get_raw_token()
    rays = get_authentication_mode(), token, ray_constants.ENABLE_RAY_CLUSTER
    own = {name: value for name, value in os.environ.items() if name.startswith(("RAY", "HOME"))}
    return own, rays, signal.getsignal(signal.SIGTERM), node.Node.start_monitor

class Large:
    def __init__(self, task_bytes): self.task_bytes = task_bytes

def memory_of_task(*_):
    return ray.get_runtime_context().get_assigned_resources()["memory"]

def fail_first(number):
    if number == 0:
        raise ZeroDivisionError
    time.sleep(1)
    open(f"{number}.ran", "w").close()

def use_ray(first):
    with engines.start(Engine(kind="local", workers=1)) as executor:
        children.append(subprocess.Popen(["sleep", "100"]))
        assert list(executor.map(abs, [-2])) == [2]
        if first:
            (usual,), (more,), (most,) = (
                executor.map(memory_of_task, [0], Large(size)) for size in (0, 10**9, 10**15)
            )
            assert 0 < usual < 10**9 < more < most == ray.cluster_resources()["memory"]
            try:
                list(executor.map(fail_first, range(4)))
            except ZeroDivisionError:
                list(executor.map(time.sleep, [2]))
                assert not {"2.ran", "3.ran"} & set(os.listdir()), "they were not cancelled"
            else:
                raise AssertionError("the error was lost")
    used.append(True)

before, children, used = state(), [], []
use_ray(first=True)
assert state() == before, (state(), before)
thread = threading.Thread(target=use_ray, args=(False,))
thread.start()
thread.join()
assert used == [True, True] and state() == before
assert [child.poll() for child in children] == [None, None]
for child in children:
    child.kill()
"""


@on_each_release
@isolated
@starts_ray
def test_ray_leaves_the_process_as_it_was_and_tasks_state_their_memory():
    Path("host.py").write_text(HOST_PROGRAM)
    own = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "that-of-the-users-own-cluster"}
    command("host.py", program=sys.executable, env=os.environ | own)


@pytest.mark.parametrize(
    "package, key, way_round",
    [("ray", "engine=local", "engine=serial"), ("mlflow", "tracking=local", "tracking=none")],
)
def test_other_releases_are_refused_with_a_reason(package, key, way_round, monkeypatch, capsys):
    installed = releases.version
    monkeypatch.setattr(releases, "version", lambda n: "9.1.0" if n == package else installed(n))
    releases.check_release.cache_clear()
    keys = [*SMALL, "policy=reference1", "engine=serial", "tracking=none"]
    assert main([*keys, key]) == 2
    said = capsys.readouterr().err
    assert "9.1.0 is installed" in said and way_round in said and not list(Path().iterdir())
    assert main(keys) == 0
