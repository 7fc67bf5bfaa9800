import json
import re
from pathlib import Path

import pandas as pd
import pytest

from covidray import open_result
from covidray.cli import main
from tests.helpers import (
    SMALL,
    WHOLE_COMMAND,
    answers,
    background,
    command,
    free_port,
    on_each_release,
    run,
    slow,
    tracked,
    wait_for,
)
from tests.mlflow_pages import check_comparison

POLICIES = ("-m", "policy=unrestricted,reference2", *SMALL, "tracking=local")


def test_sliders_work_offline(page):
    sweep = run("-m", "study=scenario", "scenario.r0=3,1.5", "scenario.infectious_days=5,10")
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto((sweep.folder / "report.html").as_uri())
    curve = page.locator("polyline[data-stock=infectious]")
    before = curve.get_attribute("points")
    page.get_by_label("scenario.r0").press("ArrowLeft")
    page.get_by_label("scenario.infectious_days").press("ArrowRight")
    assert curve.get_attribute("points") != before
    assert f"{sweep.runs()[3].summary['peak_infectious']:,.0f}" in page.inner_text("#readout")
    assert [url for url in fetched if not url.startswith(("file:", "data:"))] == []


def test_users_text_stays_text(page):
    text = "=1+$x^$</script><img src=x onerror=document.title=1>"
    rows = [(n, 40, text if n % 2 else "@b", n // 4) for n in range(200)]
    pd.DataFrame(rows, columns=["id", "age", "district", "household"]).to_csv("p.csv", index=False)
    keys = "population=people", "population.path=p.csv", "policy=unrestricted", "replicates=2"
    control, scenario = run(*keys, f"label={text}"), run("-m", "study=scenario", f"label={text},b")
    for stored in (control, scenario):
        page.goto((stored.folder / "report.html").as_uri())
        assert text in page.inner_text("body") and page.locator("img[src=x]").count() == 0
    assert pd.read_csv(control.folder / "districts.csv").district.str.startswith("'").all()
    assert set(control.table("districts").district) == {text, "@b"}


def test_mlflow_holds_the_sweep_and_a_report_is_rebuilt_from_it():
    sweep = run(*POLICIES)
    client, (parent, *children) = tracked()
    for child, stored in zip(children, sweep.runs(), strict=True):
        assert child.data.tags["mlflow.parentRunId"] == parent.info.run_id
        assert stored.summary.items() <= child.data.metrics.items()
        assert child.data.params["population.size"] == "4000"
        assert child.data.params["policy"] == stored.label
        curve = client.get_metric_history(child.info.run_id, "weekly_hospitalized")
        assert [point.step for point in curve] == list(range(10))
    assert main(["report", "--experiment", "covidray", "-o", "a"]) == 0
    assert main(["report", str(sweep.folder / "0"), str(sweep.folder / "1"), "-o", "b"]) == 0
    for name in ("comparison.csv", "paired.csv", "report.html"):
        assert (
            Path("a", name).read_bytes()
            == Path("b", name).read_bytes()
            == (sweep.folder / name).read_bytes()
        )


def compared(page, metric):
    """A row of MLflow's table of metrics, which draws only the rows that are scrolled to."""
    page.get_by_title("Plot chart").first.wait_for()
    row = """metric => {
        const grids = [...document.querySelectorAll('.ReactVirtualized__Grid')].slice(-2);
        const name = [...grids[0].querySelectorAll('a')].find(a => a.textContent === metric);
        if (!name) return void (grids[1].scrollTop += 100);
        const cells = [...grids[1].firstChild.children];
        const top = name.parentNode.style.top;
        return cells.filter(c => c.style.top === top).map(c => +c.textContent);
    }"""
    return page.wait_for_function(row, arg=metric, polling=100).json_value()


@slow
@on_each_release
def test_the_mlflow_ui_compares_plots_and_shows_figures(page):
    sweep, port = run(*POLICIES), free_port()
    _, (_, *children) = tracked()
    ids, experiment = [each.info.run_id for each in children], children[0].info.experiment_id
    site = f"http://127.0.0.1:{port}"
    page.set_default_timeout(40_000)
    with background(WHOLE_COMMAND, "ui", "--port", str(port)) as ui:
        address = wait_for(lambda: re.search(rf"{site}/#\S+", Path("background.log").read_text()))
        assert answers(f"{site}/health")  # as soon as the address is printed
        assert "--port" in command("ui", "--port", str(port), status=2).stderr
        for each in (site, address[0]):
            check_comparison(page, each, sweep, "cost_mean")
        page.goto(f'{site}/#/compare-runs?runs={json.dumps(ids)}&experiments=["{experiment}"]')
        for name in ("cost_mean", "overload_mean", "utilization_mean"):
            expected = [each.summary[name] for each in sweep.runs()]
            assert compared(page, name) == pytest.approx(expected, rel=0.01)
        compared(page, "weekly_hospitalized")
        page.get_by_title("Plot chart").get_by_text("weekly_hospitalized").dispatch_event("click")
        page.locator(".scatterlayer .trace").nth(1).wait_for(state="attached")
        page.goto(f"{site}/#/experiments/{experiment}/runs/{ids[1]}/artifacts/figures/hospital.png")
        page.wait_for_function("[...document.images].some(image => image.naturalWidth === 990)")
        ui.terminate()
        ui.wait(30)
        wait_for(lambda: not answers(f"{site}/health"), 30)


def test_a_result_from_a_later_release_is_refused(capsys):
    stored = run("study=scenario")
    (stored.folder / "manifest.json").write_text(json.dumps(stored.manifest | {"format": 99}))
    assert main(["report", str(stored.folder)]) == 2 and "newer covidray" in capsys.readouterr().err
    with pytest.raises(ValueError, match="newer"):
        open_result(stored.folder)
