"""Small working projects to begin from."""

import re
import shutil
import stat
from pathlib import Path

from covidray.base.errors import UserError, suggestion
from covidray.base.files import DATA

EXAMPLES = DATA / "examples"


def purposes() -> dict[str, str]:
    """Return each example's name, and the heading of its README."""
    readmes = sorted(EXAMPLES.glob("*/README.md"))
    return {each.parent.name: each.read_text("utf-8").splitlines()[0][2:] for each in readmes}


def copy_example(name: str, folder: Path) -> str:
    """Copy an example, and return the command to run in its folder."""
    if name not in purposes():
        raise UserError(f"There is no example {name!r}. {suggestion(name, purposes())}")
    if folder.is_file() or folder.exists() and any(folder.iterdir()):
        raise UserError(f"{folder} is in use. Name a new or empty folder after {name}.")
    ignored = shutil.ignore_patterns("__pycache__")
    # Without the originals' permissions, which in an installed package may forbid writing.
    shutil.copytree(EXAMPLES / name, folder, False, ignored, shutil.copyfile, dirs_exist_ok=True)
    for inner in (folder, *(path for path in folder.rglob("*") if path.is_dir())):
        inner.chmod(inner.stat().st_mode | stat.S_IRWXU)
    return re.findall(r"^covidray .*", (folder / "README.md").read_text("utf-8"), re.M)[0]
