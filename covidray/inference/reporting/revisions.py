"""What the last weekly counts will be, by how the same place revised its earlier weeks.

It is the chain ladder, in logarithms: each young week grows as older ones did from the same age.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

YOUNG_WEEKS, SETTLED_DAYS = 3, 14  # that are corrected; and more of age that an older week needs
SAME_AGE = 3  # days, as the day of publication moves
HALF_LIFE = 8  # weeks
WEEKS_OF_PRIOR, DEFAULT_SD = 1.5, 0.05
LARGEST_REVISION, PSEUDOCOUNT = 0.4, 5.0  # in logarithms; and a count that is added


class Revision(NamedTuple):
    last_day: pd.Timestamp  # of the week
    log_factor: float
    sd: float


def revisions_due(rows: pd.DataFrame, usual: float = 0.0) -> list[Revision]:
    """Return the log factor by which each of the youngest weeks is expected to be revised.

    `rows` have the `value` that each report added, by `date` and the day it was `reported`.

    `usual` is the share by which the newest week grows, as far as the rows do not show it.
    """
    if "reported" not in rows:
        return [Revision(rows.date.max(), np.log1p(usual), DEFAULT_SD)] if usual else []
    delays, today = (rows.reported - rows.date).dt.days, rows.reported.max()
    now = rows.groupby("date").value.sum()
    ages = (today - now.index).days
    found = []
    for last_day, age in zip(now.index[-YOUNG_WEEKS:], ages[-YOUNG_WEEKS:]):
        then = rows[delays <= age + SAME_AGE].groupby("date").value.sum()
        then = then[(today - then.index).days >= age + SETTLED_DAYS]
        prior = np.log1p(usual) if last_day == now.index[-1] else 0.0
        if then.empty:
            found += [Revision(last_day, prior, DEFAULT_SD)] if prior else []
            continue
        logs = np.log((now[then.index].clip(0) + PSEUDOCOUNT) / (then.clip(0) + PSEUDOCOUNT)).clip(
            -LARGEST_REVISION, LARGEST_REVISION
        )
        weeks_back = (then.index[-1] - then.index).days.to_numpy() / 7
        weights = (
            0.5 ** (weeks_back / HALF_LIFE)
            * (then.clip(0) / (then.clip(0) + PSEUDOCOUNT)).to_numpy()
        )
        total = weights.sum() + WEEKS_OF_PRIOR
        mean = (weights @ logs + WEEKS_OF_PRIOR * prior) / total
        variance = (weights @ (logs - mean) ** 2 + WEEKS_OF_PRIOR * DEFAULT_SD**2) / total
        found.append(Revision(last_day, float(mean), float(np.sqrt(variance))))
    return found
