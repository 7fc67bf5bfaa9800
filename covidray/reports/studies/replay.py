"""The report of `study=replay`."""

from collections.abc import Iterator

from covidray.reports.names import name_of
from covidray.reports.parts import BLUE, GREY, Section, add_legend, band, canvas, grid, log_scale
from covidray.reports.phrases import day_in_words, in_words, short, with_interval, words
from covidray.reports.sections import maps, posterior
from covidray.runtime.stored import Stored

POOR_COVERAGE = 0.7
SOUGHT = {
    "scale": "factor on transmission",
    "hospital_scale": "factor on severe disease",
    "seeds": "first cases in each district",
    "infected": "share infected at the start",
}
TITLE = "The past, replayed"
HEADLINE = (
    "rmse_beds",
    "band_coverage",
    "peak_beds",
    "rmse_beds_uncalibrated",
    "rmse_beds_next_30_days",
    "calibrated_scale",
    "calibrated_hospital_scale",
    "calibrated_seeds",
    "calibrated_infected",
)


def answer(run: Stored) -> list[str]:
    summary, days = run.summary, run.table("replay")
    peak = days.loc[days.beds.idxmax()]
    said = [
        f"The simulated epidemic fills the most beds on {day_in_words(peak.date)}: "
        f"{with_interval(peak.beds, peak.low, peak.high)}."
    ]
    if run.has("posterior"):
        said = [*posterior.answer(run), *said]
    if "rmse_beds" not in summary or "band_coverage" not in summary:
        return said
    before = summary.get("rmse_beds_uncalibrated")
    gain = f", against {in_words(before, 2)} before calibration" if before else ""
    said.append(f"It is typically {in_words(summary['rmse_beds'], 2)} beds off the counts{gain}.")
    held = f"{summary['band_coverage']:.0%} of the counts"
    if summary["band_coverage"] < POOR_COVERAGE:
        said.append(f"Its 90% band holds only {held}, so it does not follow them well.")
    else:
        said.append(f"Its 90% band holds {held}.")
    return said


def sections(run: Stored) -> Iterator[Section]:
    days = run.table("replay")
    figure, (beds, rate, contacts) = canvas(3, 1, 7.5, sharex=True, height_ratios=[3, 2, 2])
    band(beds, days.date, days.low, days.high, BLUE, "90% of epidemics")
    beds.plot(days.date, days.beds, color=BLUE, label="simulated mean")
    if "uncalibrated" in days:
        beds.plot(days.date, days.uncalibrated, "--", color=GREY, label="before calibration")
    if "observed" in days:
        beds.plot(days.date, days.observed, ".", color="black", markersize=3, label="observed")
    beds.set(ylabel="people in hospital")
    add_legend(figure, beds)
    band(rate, days.date, days.r_t_low, days.r_t_high, BLUE)
    rate.plot(days.date, days.r_t, color=BLUE)
    rate.axhline(1, color=GREY, linewidth=0.8)
    rate.set(ylabel="R", ylim=0)
    for layer, rows in run.table("contacts").groupby("layer", sort=False):
        contacts.plot(rows.date, rows.multiplier, linewidth=1, label=words(layer))
    contacts.set(ylabel="mobility (1 is usual)")
    contacts.set_ylim(top=1.3 * contacts.get_ylim()[1])  # room for the legend
    contacts.legend(ncols=4, loc="upper center", fontsize=8, columnspacing=1, handlelength=1)
    text = (
        "Beds are scaled to the whole city. R is the mean number infected by those whose "
        "infectious period began that day; it stops early, as the last have not finished."
    )
    yield Section("The simulation beside the counts", text, figure, name="replay")
    if others := [name.removeprefix("observed_") for name in days.filter(like="observed_")]:
        figure, panels = grid(len(others), 2, 2.4)
        for axes, name in zip(panels, others):
            if f"{name}_low" in days:
                band(axes, days.date, days[f"{name}_low"], days[f"{name}_high"], BLUE)
            axes.plot(days.date, days[name], color=BLUE)
            axes.plot(days.date, days[f"observed_{name}"], ".", color="black", markersize=3)
            axes.set(title=name, ylim=0)
        text = (
            "Dots are the counts. One series sets the level, and the others are matched in shape."
        )
        yield Section("The other counts", text, figure, name="series")
    if run.has("posterior"):
        yield from posterior.sections(run)
    if run.has("trials"):
        trials = run.table("trials")
        figure, panels = grid(3, 3, 2.6, sharey=True)
        for axes, name in zip(panels, trials.columns[1:4]):
            drawn = axes.scatter(trials[name], trials.rmse, 10, trials.trial)
            axes.set(xlabel=SOUGHT.get(name, name))
        log_scale(panels[0].yaxis)
        panels[0].set(ylabel="typical error (beds)")
        figure.colorbar(drawn, label="trial")
        text = "A flat valley means that the counts do not pin a parameter down."
        yield Section("Calibration trials", text, figure, name="trials")
    yield from maps.breakdown(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    figure, axes = canvas(height=4)
    for run in runs:
        days = run.table("replay")
        axes.plot(days.date, days.beds, label=short(name_of(run)))
        if "observed" in days:
            axes.plot(days.date, days.observed, ".", color="black", markersize=2)
    axes.set(ylabel="people in hospital")
    axes.legend()
    yield Section("Replays", "Dots are the observed counts.", figure, name="replays")
