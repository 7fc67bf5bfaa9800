"""How the expected beds would have fared in past weeks, from what was known in each."""

import numpy as np
import pandas as pd

from covidray.advice.adviser import Adviser
from covidray.advice.situation import Situation
from covidray.arrays import Array, Arrays
from covidray.errors import UserError
from covidray.estimation import track_record
from covidray.estimation.track_record import HORIZONS
from covidray.runtime.context import Context
from covidray.studies.advise.tables import LEVELS
from covidray.studies.shared.base import Summary

CHECKED_AFTER = 14  # days


def expected_from(adviser: Adviser, situation: Situation, day: pd.Timestamp) -> Arrays:
    """The band of people in hospital: (LEVELS, HORIZONS)."""
    then = situation.on(day)
    beds = adviser.advise(then).expected.beds[:, then.pending_days + np.array(HORIZONS) - 1]
    return {"band": np.quantile(beds, LEVELS, axis=0) + then.others_today}


def missed_lately(adviser: Adviser, situation: Situation) -> str | None:
    """A warning, if what was expected two weeks ago would have been far from the latest count."""
    if "beds" not in situation.counts.daily:
        return None
    beds = situation.counts.daily.beds.dropna()
    day = beds.index[-1] - pd.Timedelta(days=CHECKED_AFTER)
    if day not in track_record.origins(beds) or situation.on(day).current != situation.current:
        return None
    then = situation.on(day)
    advised = adviser.advise(then)
    column = then.pending_days + CHECKED_AFTER - 1
    both = [advised.as_now[:, column], advised.expected.beds[:, column]]
    lows, _, highs = np.quantile(both, LEVELS, axis=1) + then.others_today
    low, high = lows.min(), highs.max()
    if low / 1.1 - 3 <= beds.iloc[-1] <= 1.1 * high + 3:
        return None
    return (
        f"Two weeks ago this method would have projected {low:,.0f} to {high:,.0f} beds, and there "
        f"are {beds.iloc[-1]:,.0f}. Something has changed, so the bands may be too narrow."
    )


def check(situation: Situation) -> None:
    daily = situation.counts.daily
    if "beds" not in daily or not track_record.origins(daily.beds):
        raise UserError("advise.backtest needs four weeks or more of beds in use.")


def run(adviser: Adviser, situation: Situation, context: Context) -> tuple[list[str], Summary]:
    beds = situation.counts.daily.beds
    days = track_record.origins(beds)
    truth = beds.interpolate(limit_area="inside")
    frames = []
    bands = context.resumable("weeks", expected_from, days, adviser, situation)
    for day, made in zip(days, bands):
        band: Array = made["band"]
        table = pd.DataFrame(
            {"date": day, "days": HORIZONS, **dict(zip(("low", "beds", "high"), band))}
        )
        table["observed"] = truth.reindex(day + pd.to_timedelta(HORIZONS, "D")).to_numpy()
        frames.append(table.assign(**track_record.baselines(situation.on(day).counts.daily.beds)))
    rows = pd.concat(frames, ignore_index=True).dropna(subset="observed")
    scores = track_record.scored(rows)
    context.save("backtest", rows)
    context.save("track_record", scores.reset_index())
    figures = {f"backtest_{k}_{h}": v for h, row in scores.iterrows() for k, v in row.items()}
    ahead = CHECKED_AFTER if CHECKED_AFTER in scores.index else scores.index[0]
    row = scores.loc[ahead]
    text = (
        f"Over {row.weeks:.0f} past weeks of this file, the beds expected {ahead} days ahead erred "
        f"by {row.error:,.0f} on average, against {row.trend_error:,.0f} for a damped trend and "
        f"{row.flat_error:,.0f} for no change. The 90% band held {row.coverage:.0%} of the counts."
    )
    return [text], figures
