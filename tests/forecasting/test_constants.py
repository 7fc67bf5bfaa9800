import shutil
import sys
from datetime import date
from pathlib import Path

from covidray.forecasting import fitted
from scripts import fit_constants
from tests.forecasting.seasons import as_file, seasons


def test_the_script_fits_one_target_and_sees_nothing_after_its_date(monkeypatch):
    weekly, made = seasons(places=4, years=2), []
    for later_factor in (1, 3):
        weekly["2027-03-01":] *= later_factor
        as_file(weekly).to_csv("c.csv", index=False)
        shutil.copy(fitted.PATH, "made.json")
        line = "admissions c.csv --until 2027-02-28 --data synthetic --cases 2 --into made.json"
        monkeypatch.setattr(sys, "argv", ["fit", *line.split(), "--dependence"])
        fit_constants.main()
        made.append(fitted.Constants.model_validate_json(Path("made.json").read_text()))
    assert made[0] == made[1] and made[0].dependence != fitted.FITTED.dependence
    assert made[0].targets["admissions"].fitted_to.last_date == date(2027, 2, 27)
    assert made[0].targets["deaths"] == fitted.FITTED.targets["deaths"]


def test_no_constant_has_seen_the_seasons_that_are_reported():
    seen = [fitted.FITTED.start_chosen_on, *(t.fitted_to for t in fitted.FITTED.targets.values())]
    assert max(each.last_date for each in seen) < date(2024, 7, 1)
