"""Write docs/keys.md from the schema and data/keys.yaml."""

from pathlib import Path

from covidray.config.keys import reference

if __name__ == "__main__":
    (Path(__file__).parents[1] / "docs" / "keys.md").write_text(reference(), encoding="utf-8")
