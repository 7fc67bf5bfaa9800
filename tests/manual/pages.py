"""The manual's pages, and the blocks of code in them."""

import re
import shlex
from typing import NamedTuple

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?:Save\sthis\sas\s`(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.S | re.M)


class Block(NamedTuple):
    saved_as: str
    language: str
    text: str

    def commands(self):
        lines = self.text.replace("\\\n", "").splitlines() if self.language == "sh" else []
        return [words for line in lines if (words := shlex.split(line, comments=True))]


def blocks_of(page):
    blocks = [Block(*found) for found in BLOCK.findall(page.read_text(encoding="utf-8"))]
    return [block for block in blocks if block.language != "math"]


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")
