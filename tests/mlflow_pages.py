"""What MLflow's page must show of a sweep, in a browser."""

import pytest

WIDE = {"width": 2200, "height": 1100}
WITH_ROWS = "all => all.map(c => [+c.closest('.ag-row').getAttribute('row-index'), c.innerText])"


def check_comparison(page, address, sweep, first_figure):
    """With no click, a row for each run. Then, under Charts, the headline figures first."""
    page.set_default_timeout(60_000)
    page.goto("about:blank")
    page.goto(address)
    runs = sorted(sweep.runs(), key=lambda run: run.summary[first_figure])
    headline = runs[0].manifest["headline"]
    assert headline[0] == first_figure

    def column(kind, name):
        cells = page.locator(f'.ag-row [col-id="{kind}.`{name}`"]')
        cells.nth(len(runs) - 1).wait_for()
        return [text for _, text in sorted(cells.evaluate_all(WITH_ROWS))]

    for name in headline[:4]:
        shown = [float(text) for text in column("metrics", name)]
        assert shown == pytest.approx([run.summary[name] for run in runs])
    for key in runs[0].manifest["swept"]:
        for text, run in zip(column("params", key), runs, strict=True):
            assert text.removesuffix(".0") == run.manifest["swept"][key]
    assert page.get_by_text("Welcome to MLflow Assistant").count() == 0

    page.locator('label:has(input[value="CHART"])').click()
    titles = page.locator('[data-testid="experiment-view-compare-runs-card"]')
    titles.nth(1).wait_for()
    assert [text.split()[0] for text in titles.all_inner_texts()[:2]] == headline[:2]
    page.locator(".barlayer .point").first.wait_for(state="attached")
