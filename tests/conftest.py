import os
import shutil
import signal
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import settings
from platformdirs import user_cache_dir

# Before covidray is imported: the tests must not fill the user's own cache.
CACHE = Path(__file__).parents[1] / ".pytest_cache" / "covidray"
USERS_CACHE = Path(os.environ.get("COVIDRAY_CACHE_DIR") or user_cache_dir("covidray"))
os.environ["COVIDRAY_CACHE_DIR"] = str(CACHE)
# But they begin with a copy of what `make install` compiled.
if (USERS_CACHE / "kernels").is_dir() and not (CACHE / "kernels").exists():
    shutil.copytree(USERS_CACHE / "kernels", CACHE / "kernels")
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # two test processes already fill the cores
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
# Ray lowers its workers' priority, and the other test process would starve them.
os.environ.update(RAY_worker_niceness="0")
# A shell's `&` has Ctrl-C ignored, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
_rendered = Counter()


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def no_notice_of_compiling(monkeypatch):
    """Which test would print it depends on their order."""
    monkeypatch.setattr("covidray.numerics.compiling._has_been_said", True)


@pytest.fixture(autouse=True)
def each_kind_of_figure_is_rendered_once(request, monkeypatch):
    """Rendering is most of a small run's time. Later ones are still built, and saved blank."""
    if request.path.parent.name == "reports":
        return
    from covidray.reports import rendering
    from covidray.reports.parts import Picture

    draw = rendering._draw

    def sparingly(section, folder, is_first):
        kind = request.path, section.title
        _rendered[kind] += 1
        if _rendered[kind] == 1:
            return draw(section, folder, is_first)
        return draw(replace(section, figure=Picture(figsize=(1, 1))), folder, False)

    monkeypatch.setattr(rendering, "_draw", sparingly)


@pytest.fixture(scope="session")
def town():
    import covidray

    return covidray.load_model("population.size=6000", "episode.weeks=14")


@pytest.fixture(scope="session")
def survey():
    import covidray
    from tests.helpers import survey_keys

    return covidray.load_model(*survey_keys())


@pytest.fixture(scope="module")
def page():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    quiet = "background-networking", "component-update", "sync", "quic"
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in quiet)]
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        yield browser.new_page(viewport={"width": 1500, "height": 1100})
        browser.close()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whole studies run end to end are left to `make test-all`, like clusters and installs."""
    end_to_end = {"studies", "reports", "runtime", "test_hydra.py", "test_inference.py"}
    for item in items:
        if {item.path.name, item.path.parent.name} & end_to_end:
            item.add_marker(pytest.mark.slow)
