"""A plain epidemic of whole people, whose truth is known. It shares no code with the estimates."""

import numpy as np
import pandas as pd

from covidray.tables.panel.panel import Panel

LAST_DAY = pd.Timestamp("2027-05-30")  # far from the turn of the year


def epidemic(delays, rng, r, *, people=1e9, first=2000, imported=0.0, stay_days=None):
    """`r` is each day's R with everyone susceptible. Each patient has a stay of their own."""
    lags, days = len(delays.generation), len(r)
    local = np.append(rng.poisson(first, lags), np.zeros(days))
    outside = rng.poisson(imported, lags + days)
    left, r_now = people, np.zeros(days)
    for day in range(days):
        earlier = (local + outside)[day + 1 : day + lags][::-1]
        r_now[day] = r[day] * left / people
        local[lags + day] = min(rng.poisson(r_now[day] * earlier @ delays.generation[1:]), left)
        left -= local[lags + day]

    def after(infections, name):
        return np.convolve(infections, delays.series[name])[: lags + days]

    admissions = rng.poisson(after(local + outside, "admissions"))
    entered = np.repeat(np.arange(lags + days), admissions)
    stays = np.rint(rng.gamma(3, (stay_days or delays.stay_days) / 3, len(entered))).astype(int)
    discharges = np.bincount(entered + stays, minlength=lags + days)[: lags + days]
    table = {
        "beds": np.cumsum(admissions - discharges),
        "admissions": admissions,
        "cases": rng.poisson(0.3 * after(local, "cases")),
        "imported": rng.poisson(0.3 * after(outside, "cases")),
        "deaths": rng.poisson(after(local + outside, "deaths")),
        "wastewater": 3.7e4 * after(local, "wastewater") * rng.lognormal(0, 0.15, lags + days),
    }
    return pd.DataFrame(table, dtype=float)[lags:].reset_index(drop=True).assign(r=r_now)


def counts_of(table, last_day=LAST_DAY):
    dated = table.set_axis(pd.date_range(end=last_day, periods=len(table)))
    return Panel.from_series({name: dated[name] for name in dated})
