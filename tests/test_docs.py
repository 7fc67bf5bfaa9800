import re
import shlex
from pathlib import Path

import pytest

import covidray
from covidray.cli import main
from tests.helpers import PLAIN, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_python_examples_run_and_name_the_whole_api():
    page = (ROOT / "docs" / "python.md").read_text()
    assert main(["study=scenario", "hydra.run.dir=result", *PLAIN]) == 0
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), {"__name__": "examples"})
    assert [
        name for name in covidray.__all__ if name not in page or not getattr(covidray, name)
    ] == []


def test_the_example_disease_runs():
    Path("own/disease").mkdir(parents=True)
    page = (ROOT / "docs" / "diseases.md").read_text()
    Path("own/disease/mine.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1])
    model = covidray.load_model("disease=mine", "population.size=5000", config_dir="own")
    assert covidray.State(model).step(0, days=300).stages["dead"] > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_compose_and_links_resolve(page):
    text = page.read_text().replace("\\\n", "")
    for line in re.findall(r"^covidray ((?:-m |'|\S+=).*)", text, re.M):
        assert main([*shlex.split(line, comments=True), "--cfg", "job"]) == 0, line
    for link in re.findall(r"\]\(([^)#:]+)[#)]", text):
        assert (page.parent / link).exists()
