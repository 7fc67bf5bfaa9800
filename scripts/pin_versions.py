"""Write infra/constraints.txt: the installed version of each package that the image needs."""

from importlib.metadata import requires, version
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

TARGET = Path(__file__).parents[1] / "infra" / "constraints.txt"


def needed_by(wanted: Requirement) -> set[str]:
    """Its name, and those of all that it needs in turn."""
    seen: set[tuple[str, str]] = set()
    waiting = [wanted]
    while waiting:
        requirement = waiting.pop()
        for extra in ("", *requirement.extras):
            if (entry := (canonicalize_name(requirement.name), extra)) not in seen:
                seen.add(entry)
                for each in map(Requirement, requires(requirement.name) or []):
                    if each.marker is None or each.marker.evaluate({"extra": extra}):
                        waiting.append(each)
    return {name for name, _ in seen}


def main() -> None:
    names = sorted(needed_by(Requirement("covidray[server]")) - {"covidray"})
    lines = ["# Written by scripts/pin_versions.py, where the tests had passed."]
    TARGET.write_text("\n".join([*lines, *(f"{name}=={version(name)}" for name in names)]) + "\n")


if __name__ == "__main__":
    main()
