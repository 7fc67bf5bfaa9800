"""Importing libraries that compile, and fill numba's cache, the first time that they are imported.

Two test processes doing that at once can leave a wrapper from one with a kernel from the other.
Every later import then aborts.
"""

import importlib
from pathlib import Path
from tempfile import gettempdir

from filelock import FileLock


def import_alone(name):
    with FileLock(Path(gettempdir(), f"covidray-tests-{name}.lock")):
        return importlib.import_module(name)
