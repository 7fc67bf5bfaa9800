import importlib.util
import re
import shlex
import sys
from pathlib import Path

import pytest

import covidray
from covidray.cli import main
from covidray.cli.subcommands import SUBCOMMANDS
from covidray.config import keys, runs
from covidray.config.schema import STUDIES
from covidray.config.sweeps import Grid
from covidray.reports import rendering
from scripts import write_reference
from tests.helpers import ROOT, slow
from tests.manual.inputs import write_hub, write_inputs
from tests.manual.pages import PAGES, blocks_of, name_of
from tests.manual.shrinking import each_value_once, validate_and_shrink

# These need the network or a server, and so have tests of their own.
RUN_ELSEWHERE = {
    ("make", "install"): ".ci/run",
    ("make", "test"): ".ci/run",
    ("source", ".venv/bin/activate"): "the shell's own",
    ("ray", "job"): "tests/runtime/test_cluster.py",
    ("covidray", "fetch"): "tests/city/test_populations.py",
    ("covidray", "ui"): "tests/reports/test_pages.py",
}
NEEDS_A_CLUSTER = ROOT / "docs" / "how-to" / "clusters.md"  # tests/runtime/test_cluster.py runs it
WITH_CODE = [page for page in PAGES if blocks_of(page) and page != NEEDS_A_CLUSTER]


@pytest.fixture(autouse=True)
def only_the_first_run_of_a_sweep_gets_its_own_page(monkeypatch):
    """Pages are most of a small run's time. The comparison of all the runs is still made."""
    write_run = rendering.write_run

    def sparingly(run):
        is_later = run.folder.name.isdigit() and int(run.folder.name) > 0
        return [] if is_later else write_run(run)

    monkeypatch.setattr(rendering, "write_run", sparingly)


def recipe(target):
    makefile = (ROOT / "Makefile").read_text()
    return shlex.split(re.search(rf"^{target}:.*\n\t\$\(BIN\)/(.*)", makefile, re.M)[1])


def follow(page, monkeypatch, capsys):
    """Do all that a page shows, from top to bottom, in one folder and one Python session."""
    write_inputs()
    if "flu-hub" in page.read_text():
        write_hub()
    Path("data").symlink_to(ROOT / "data")
    monkeypatch.syspath_prepend(".")
    session = {"__name__": "manual"}
    tracking = "local" if "report --experiment" in page.read_text() else "none"
    for block in blocks_of(page):
        if block.saved_as:
            Path(block.saved_as).parent.mkdir(parents=True, exist_ok=True)
            Path(block.saved_as).write_text(block.text)
            monkeypatch.delitem(sys.modules, Path(block.saved_as).stem, raising=False)
            importlib.invalidate_caches()
        if block.language == "python":
            exec(block.text, session)
        elif block.language == "text":
            assert words_of(block.text) in words_of(capsys.readouterr().out)
        else:
            assert block.saved_as or block.commands(), f"nothing uses this block:\n{block.text}"
        for words in block.commands():
            program, *arguments = recipe("run") if words == ["make", "run"] else words
            if program == "cd":
                monkeypatch.chdir(*arguments)
            elif tuple(words[:2]) not in RUN_ELSEWHERE:
                assert program == "covidray"
                with monkeypatch.context() as patch:
                    patch.setattr(runs, "validate", validate_and_shrink)
                    patch.setattr(Grid, "_lines", each_value_once)
                    assert main(without_ray(arguments, tracking)) == 0, words


def without_ray(arguments, tracking):
    if arguments[0] in SUBCOMMANDS:
        return arguments
    kept = [word for word in arguments if not word.startswith("engine=")]
    return [*kept, "engine=serial", f"tracking={tracking}"]


def words_of(text):
    """Another processor may round a figure the other way."""
    return re.sub(r"\d+(,\d+)*", "0", " ".join(text.split()))


@slow
@pytest.mark.parametrize("page", WITH_CODE, ids=name_of)
def test_every_command_and_snippet_runs(page, monkeypatch, capsys):
    follow(page, monkeypatch, capsys)
    if page.name == "tutorial.md":
        advised = {run.summary["recommended_action"] for run in covidray.open_result("beds").runs()}
        assert len(advised) > 1
        assert "earlier projection" in covidray.open_result("week2").table("answer").to_csv()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_named_programs_exist(page):
    text = page.read_text()
    links = re.findall(r"\]\(([^)#:]+)[#)]", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    modules = re.findall(r"python\s-m\s((?:benchmarks|scripts|covidray)[\w.]*\w)", text)
    assert [name for name in modules if not importlib.util.find_spec(name)] == []


@slow
def test_the_benchmarks_and_scripts_import():
    for path in (*ROOT.glob("benchmarks/*.py"), *ROOT.glob("scripts/*.py")):
        try:
            importlib.import_module(f"{path.parent.name}.{path.stem}")
        except ModuleNotFoundError as error:  # a peer is installed only by `make benchmark`
            assert not error.name.startswith(("covidray", "benchmarks", "tests")), path


def test_the_page_on_python_names_the_whole_api():
    page = (ROOT / "docs" / "how-to" / "python.md").read_text()
    assert [name for name in covidray.__all__ if name not in page] == []
    assert all(getattr(covidray, name) for name in covidray.__all__)


@pytest.mark.parametrize("name", write_reference.PAGES)
def test_the_generated_pages_are_current(name):
    written, source = (write_reference.FOLDER / name).read_text(), write_reference.PAGES[name]
    assert written == source.reference(), "run python -m scripts.write_reference"


def test_the_reference_has_the_whole_api():
    page = (write_reference.FOLDER / "api.md").read_text()
    assert [name for name in covidray.__all__ if f"### {name}\n" not in page] == []


def test_each_source_that_a_model_page_cites_is_listed():
    listed = (ROOT / "docs" / "models" / "references.md").read_text()
    of_data_or_studies = {"Conitec", "Haw", "Manica", "Passarella"}
    for page in ROOT.glob("docs/models/*.md"):
        text = " ".join(page.read_text().split())
        cited = re.findall(
            r"[(;] ?(?:ter )?([A-Z][\w-]+)(?: et al\.| and [A-Z]\w+)? (\d{4})[);,]", text
        )
        for author, year in cited:
            is_listed = re.search(rf"^- (ter )?{author}\b.* {year}\. ", listed, re.M)
            assert is_listed or author in of_data_or_studies, (page.name, author, year)


@slow
def test_the_notebook_runs_and_draws_its_plots():
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(ROOT / "docs"), timeout=600)
    shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in shown) == 4


def test_every_key_has_a_meaning_and_a_study_lists_its_own(capsys):
    assert [key.name for study in STUDIES for key in keys.keys_of(study) if not key.meaning] == []
    assert main(["study=forecast", "--help"]) == 0
    said = capsys.readouterr().out
    assert "forecast.what_if" in said and "population.size" not in said
