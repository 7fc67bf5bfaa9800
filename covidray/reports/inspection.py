"""The plot of `covidray inspect`."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from covidray.base.files import atomic
from covidray.runtime.stored import DATA

MAX_PANELS = 12


class Curve(NamedTuple):
    title: str
    as_read: pd.Series
    repaired: pd.Series | None = None


def write_plot(curves: Sequence[Curve], path: Path, synthetic: bool) -> None:
    import matplotlib  # here, so that --json does not wait for it

    from covidray.reports.parts import BLUE, GREY, STYLE, finish, grid
    from covidray.reports.phrases import short

    shown = curves[:MAX_PANELS]
    with matplotlib.rc_context(STYLE):
        figure, panels = grid(len(shown), 1 if len(shown) < 4 else 2, 2.4)
        for axes, curve in zip(panels, shown):
            axes.plot(curve.as_read, ".", color=GREY, markersize=4, label="as read")
            if curve.repaired is not None:
                axes.plot(curve.repaired, color=BLUE, linewidth=1, label="after repairs")
                axes.legend()
            axes.set_title(short(curve.title, 60))
            axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
        finish(figure, DATA if synthetic else None)
        with atomic(path) as scratch:
            scratch.write_bytes(figure.png())
