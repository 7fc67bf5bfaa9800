"""The cache of compiled kernels goes by what their source says, and not by where it lies."""

import os
import shutil
import sys
from pathlib import Path

from covidray.numerics.compiling import NOTICE
from tests.helpers import ROOT, command, slow

KERNEL = """
from covidray.probe_constants import STEP
from covidray.numerics.jit import kernel

@kernel
def step(value):
    return value + STEP
"""


@slow
def test_a_copy_elsewhere_finds_its_kernels_and_an_edit_to_a_constant_does_not():
    def result_in(folder):
        own = os.environ | {"COVIDRAY_CACHE_DIR": str(Path("cache").absolute())}
        code = "from covidray.probe import step; print(step(1))"
        done = command("-B", "-c", code, program=sys.executable, cwd=folder, env=own)
        return int(done.stdout), NOTICE in done.stderr

    def add_to(name, text):
        with open(f"second/covidray/{name}", "a") as source:
            source.write(text)

    shutil.copytree(
        ROOT / "covidray", "first/covidray", ignore=shutil.ignore_patterns("__pycache__")
    )
    Path("first/covidray/probe.py").write_text(KERNEL)
    Path("first/covidray/probe_constants.py").write_text("from covidray.probe_far import (\n STEP)")
    Path("first/covidray/probe_far.py").write_text("STEP = 1\n")
    assert result_in("first") == (2, True)
    shutil.copytree("first", "second", copy_function=shutil.copy)
    add_to("cli/__init__.py", "# no kernel reads this\n")
    assert result_in("second") == (2, False)
    add_to("probe_far.py", "STEP = 5\n")
    assert result_in("second") == (6, True)
    add_to("numerics/jit.py", "# how a kernel is compiled\n")
    assert result_in("second") == (6, True)
