import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

import covidray
from covidray import UserError
from covidray.cli import main
from covidray.cli.subcommands import examples
from covidray.numerics import intervals
from covidray.reports import verdicts
from covidray.reports.parts import action_colours
from tests.helpers import PLAIN, SMALL, command, isolated, run, starts_ray

COUNTS = examples.EXAMPLES / "advice" / "synthetic_counts.csv"
TOWN = "population.size=3000"
STUDIES = {
    "control": (*SMALL, "policy=reference2"),
    "network": (TOWN, "network.export=false", "network.index_cases=200", "network.egos=0"),
    "replay": (TOWN, "replicates=3"),
    "sensitivity": (
        *SMALL,
        "sensitivity.samples=4",
        "sensitivity.policies=[unrestricted,lockdown]",
    ),
    "vaccination": ("vaccination.size=30",),
    "scenario": (),
    "fit": ("fit.starts=1", "fit.until=2020-07-01"),
    "forecast": ("fit.until=2020-07-01", "forecast.weeks=1"),
    "effects": (),
    "advise": (TOWN, f"observed.path={COUNTS}", "city.population=3e6", "advise.backtest=true"),
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_page_and_the_terminal_open_with_the_answer_and_fit_a_phone(study, page, capsys):
    result = run(f"study={study}", *STUDIES[study])
    said = [line for line in capsys.readouterr().out.splitlines() if line]
    own_words = result.answer.partition("This rests on")[0]  # which quotes the file's headers
    assert result.answer.startswith(said[1]) and not re.search(r"\w_\w|\bnan\b", own_words)
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((result.folder / "report.html").as_uri())
    assert page.locator("h1 + div").inner_text().split() == result.answer.split()
    assert page.locator("section").first.locator("img").count() == 1
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator(".answer p", has_not_text="This rests on").count() <= 3
    shown = " ".join(page.locator("h1, h2, section th, section td").all_inner_texts())
    assert not re.search(r"\w_\w|=|\bnan\b|\d\.\d{5}", shown), shown
    first, *others = page.locator("img").all()
    assert first.evaluate("image => image.naturalWidth") == 550
    for image in others[:1]:
        image.click()
        assert image.bounding_box()["width"] > 800
    page.set_viewport_size({"width": 1100, "height": 800})
    hidden = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth).length"
    assert page.locator("section .scroll").evaluate_all(hidden) == 0


@pytest.mark.parametrize("count", [3, 5, 7])
def test_actions_darken_in_order_so_that_no_colour_vision_is_needed(count):
    linear = ((action_colours(count)[:, :3] + 0.055) / 1.055) ** 2.4
    lightness = 116 * np.cbrt(linear @ [0.2126, 0.7152, 0.0722]) - 16  # CIE's L*
    assert np.diff(lightness).max() < -5


@pytest.mark.parametrize("rival", ["unrestricted", "reference1"])
def test_a_comparison_names_the_best_and_says_whether_it_is_noise(rival):
    sweep = run("-m", f"policy={rival},reference2", *SMALL[:2], "replicates=6")
    costs = {each.label: each.table("replicates").cost for each in sweep.runs()}
    best = min(costs, key=lambda label: costs[label].mean())
    assert f"{best} has the lowest mean cost" in sweep.answer
    assert ("beyond the noise" in sweep.answer) == (ttest_rel(*costs.values()).pvalue < 0.05)


@pytest.mark.parametrize(
    ("keys", "unlike"),
    [
        (("policy=reference2", *SMALL[:1], "replicates=2", "episode.weeks=2,4"), "spans of time"),
        (("study=vaccination", "vaccination.size=20", "vaccination.vaccine_cost=1,2"), "costs"),
        (("study=vaccination", "vaccination.size=20", "vaccination.risk=0,0.5"), None),
    ],
)
def test_a_comparison_warns_if_its_runs_answer_different_questions(keys, unlike):
    warning = re.search(r"their (.*) differ, so lower need not", run("-m", *keys).answer)
    assert (warning and warning[1]) == unlike


def test_equally_good_forecasts_are_seldom_told_apart_though_their_weeks_overlap():
    rng = np.random.default_rng(0)
    told_apart = 0
    for _ in range(400):
        by_week = pd.Series(rng.standard_normal(43)).rolling(4).sum().dropna()
        gap = intervals.of_mean(verdicts.batch_means(by_week))
        told_apart += gap.low > 0 or gap.high < 0
    assert told_apart / 400 < 0.1  # 5% is due; week by week it would be a third


def test_an_answer_is_true_to_a_small_share_and_to_an_epidemic_that_never_grows():
    slow = run("study=vaccination", "vaccination.size=20", "vaccination.actions=[0.004]")
    assert slow.answer.startswith("Begin by vaccinating 0.4% ")
    assert run("study=scenario", "scenario.r0=0.8").answer.startswith("The epidemic does not grow")


@pytest.mark.parametrize("name", examples.purposes())
def test_an_example_runs_as_its_readme_says(name, page, capsys, monkeypatch):
    assert main(["example", name]) == 0
    typed = capsys.readouterr().out.splitlines()[-1].split()
    assert main(["example", name]) == 2
    monkeypatch.chdir(name)
    fewer = ["replicates=3"] if name == "disease" else []
    assert main([*typed[1:], *fewer, *PLAIN, "hydra.run.dir=out"]) == 0
    assert covidray.open_result("out").manifest["synthetic"]
    if name == "advice":
        page.goto(Path("out/report.html").absolute().as_uri())
        printed = page.pdf(
            format="A4", margin=dict.fromkeys(("top", "bottom", "left", "right"), "1cm")
        )
        assert len(re.findall(rb"/Type /Page\b", printed)) == 1


def test_python_takes_tables_and_leaves_the_working_folder_alone(capsys):
    days = pd.date_range("2027-01-04", periods=60)
    table = pd.DataFrame({"new_deaths": 30.0 + days.day_of_week}, days)
    result = covidray.run("study=forecast", "label=<b>", series=table)
    assert not list(Path().iterdir()) and capsys.readouterr().out == ""
    table.to_csv("d.csv", index_label="date")
    same = run("study=forecast", "series.path=d.csv")
    assert result.summary["deaths_28"] == same.summary["deaths_28"]
    assert result.plot().axes[0].get_ylabel() == "deaths a week" and "<img" in result._repr_html_()
    with pytest.raises(UserError, match="members"):
        result.plot("member")
    with pytest.raises(UserError, match="which column"):
        covidray.run("study=forecast", series=table.set_axis(["x"], axis=1))


@isolated
@starts_ray
def test_python_uses_a_ray_that_is_running_and_leaves_it_running():
    script = f"""
import contextlib, covidray
from covidray.runtime.engine import cluster
with contextlib.ExitStack() as stack:
    cluster.start_local(1, stack)
    result = covidray.run("policy=reference2", *{SMALL})
    print(result.manifest["engine"]["used"], cluster.is_joined())
"""
    assert command("-c", script, program=sys.executable).stdout.split() == ["cluster", "True"]
