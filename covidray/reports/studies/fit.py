"""The report of `study=fit`."""

from collections.abc import Iterator

from covidray.reports.names import name_of
from covidray.reports.parts import BLUE, GREY, Section, add_legend, band, canvas
from covidray.reports.phrases import day_in_words, in_words, short, with_interval
from covidray.runtime.stored import Stored

TITLE = "A fit to deaths"
HEADLINE = ("r_t_end", "reporting_delay", "rmse")


def target_of(run: Stored) -> str:
    return run.config.get("forecast", {}).get("target", "deaths")


def answer(run: Stored) -> list[str]:
    days = run.table("fit").dropna(subset="observed_total")
    last = days.iloc[-1]
    error = (
        f"The fit is typically {in_words(run.summary['rmse'], 2)} deaths off their running total, "
        f"which reaches {last.observed_total:,.0f}."
    )
    if "r_t_low" not in days:
        return [
            f"By the paper's method, R was {last.r_t:.2f} on {day_in_words(last.date)}. It allows "
            "one change of transmission, and gives no interval.",
            error,
        ]
    trend = "growing" if last.r_t_low > 1 else "shrinking" if last.r_t_high < 1 else ""
    reading = f"was {trend}" if trend else "may have been growing or shrinking"
    r = with_interval(last.r_t, last.r_t_low, last.r_t_high)
    return [f"On {day_in_words(last.date)}, R was {r}, so the epidemic {reading}.", error]


def sections(run: Stored) -> Iterator[Section]:
    days = run.table("fit")
    figure, (daily, total, rate) = canvas(3, 1, 7, sharex=True)
    daily.plot(days.date, days.observed, ".", color=GREY, markersize=3, label="reported")
    daily.plot(days.date, days.get("trend", days.fitted), color=BLUE, label="fitted")
    if "low" in days:
        band(daily, days.date, days.low, days.high, BLUE, "90% of days, by weekday")
        band(rate, days.date, days.r_t_low, days.r_t_high, BLUE)
    daily.set(ylabel=f"{target_of(run)} a day")
    add_legend(figure, daily)
    total.plot(days.date, days.observed_total, color=GREY, linewidth=3, alpha=0.5)
    total.plot(days.date, days.fitted_total, color=BLUE)
    total.set(ylabel=f"{target_of(run)} so far")
    rate.plot(days.date, days.r_t, color=BLUE)
    rate.axhline(1, color=GREY, linewidth=0.8)
    rate.set(ylabel="R", ylim=0)
    text = "R is the number of people whom one case infects: above 1, the epidemic grows. "
    if days.get("infections", days.r_t).notna().any():
        text += f"{target_of(run).capitalize()} say little about its last two weeks."
    else:
        text += (
            f"Each day's is that of the infections behind its {target_of(run)}, which came earlier."
        )
    yield Section("The fit", text, figure, name="fit")


def compare(runs: list[Stored]) -> Iterator[Section]:
    figure, (total, rate) = canvas(2, 1, 5.5, sharex=True)
    for run in runs:
        days = run.table("fit")
        total.plot(days.date, days.fitted_total, label=short(name_of(run)))
        total.plot(days.date, days.observed_total, ":", color=GREY, linewidth=1)
        rate.plot(days.date, days.r_t)
    total.set(ylabel="deaths so far")
    rate.set(ylabel="R", ylim=0)
    figure.legend(loc="outside lower center", ncols=3)
    yield Section("The fits", "Dotted lines are the reported deaths.", figure, name="fits")
