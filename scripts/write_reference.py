"""Write the manual's pages of keys, of outputs and of the Python API."""

from pathlib import Path

from covidray.config import keys
from covidray.reports import outputs
from scripts import api_reference

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
PAGES = {"keys.md": keys, "outputs.md": outputs, "api.md": api_reference}

if __name__ == "__main__":
    for name, source in PAGES.items():
        (FOLDER / name).write_text(source.reference(), encoding="utf-8")
