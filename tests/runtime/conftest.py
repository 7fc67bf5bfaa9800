import pytest

from covidray.reports import pages
from tests import plain_pages


@pytest.fixture(autouse=True)
def pages_hold_only_their_answer(monkeypatch):
    monkeypatch.setattr(pages, "of_run", plain_pages.of_run)
