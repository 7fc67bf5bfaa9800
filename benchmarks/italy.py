"""Italy's 21 regions: what planning by region saves, and a replay of the coloured zones."""

import argparse
import contextlib
import tempfile
from pathlib import Path

import pandas as pd

import covidray
from benchmarks.regions import in_money, italy
from covidray.numerics import intervals

SEED = 25  # no part of the planner was developed on it
TUNED = "policy=tuned", "policy.episodes=2", "policy.generations=40"
TRIGGER = "policy=trigger", "policy.episodes=16"
# On a large sample only the threshold is tuned. The actions are those found on the small one.
THRESHOLD = "policy=trigger", "policy.episodes=8", "policy.base=1", "policy.strict=4"
POLICIES = {
    500_000: {
        "rollout by region": ("policy=rollout",),
        "rollout for the country": ("policy=rollout", "policy.by=country"),
        "trigger by region": TRIGGER,
        "trigger for the country": (*TRIGGER, "policy.by=country"),
        "tuned by region": TUNED,
        "tuned for the country": (*TUNED, "policy.by=country"),
        "Italy's rule": ("policy=zones",),
    },
    5_000_000: {
        "rollout by region": ("policy=rollout", "policy.episodes=42", "policy.samples=24"),
        "trigger by region": THRESHOLD,
        "trigger for the country": (*THRESHOLD, "policy.by=country"),
    },
    60_000_000: {  # everyone, with the thresholds that were found among five million
        "trigger by region": (*THRESHOLD, "policy.threshold=0.0101"),
        "trigger for the country": (*THRESHOLD, "policy.threshold=0.273", "policy.by=country"),
    },
}
YEARS = {500_000: 40, 5_000_000: 12, 60_000_000: 3}
NATIONAL_MEASURES = "2020-10-26"  # eleven days before the zones. They are taken to be like yellow
PRIORS = (
    "{disease.scale:[0.4,1.2],actions.yellow.other_contacts:[0.05,1],"
    "actions.orange.other_contacts:[0.05,1],actions.red.other_contacts:[0.05,1]}"
)


def planning(folder: Path) -> None:
    for size, policies in POLICIES.items():
        keys = f"population.size={size}", f"replicates={YEARS[size]}", f"seed={SEED}"
        planned = None
        for name, own in policies.items():
            run = covidray.run(*italy(folder), *in_money(), *keys, *own, "tracking=none")
            years = run.table("replicates")
            planned = years if planned is None else planned
            saving = intervals.of_mean((years.cost - planned.cost) / years.cost.mean())
            print(
                f"{size:>9,} {name:24} {years.cost.mean() / 1e9:4.0f} billion; the first saves "
                f"{saving.middle:.0%} ({saving.low:.0%} to {saving.high:.0%}); "
                f"{years.deaths.mean():,.0f} deaths; {years.over_capacity.mean():.0%} overflow; "
                f"{years.bed_days_lacking.mean():,.0f} bed days lacking"
            )


def replay(folder: Path) -> None:
    zones = pd.read_csv(folder / "zones.csv")
    before = pd.DataFrame(
        {"date": NATIONAL_MEASURES, "code": zones.code.unique(), "zone": "yellow"}
    )
    pd.concat([before, zones]).to_csv("zones.csv", index=False)
    counts = f"observed.path={folder}/counts.csv", "observed.beds_column=ward+icu"
    unused = [f"observed.{name}_column=none" for name in ("icu", "cases", "deaths")]
    run = covidray.run(
        *(key for key in italy(folder) if "seeded" not in key), *counts, *unused,
        "study=replay", "disease=sars_cov_2", "disease.start.immune=0.025", "actions=zones",
        "regions.actions=zones.csv", "population.size=500000", "replicates=40", "tracking=none",
        "city.start=2020-10-05", "calibration.until=2021-01-31", "regions.until=2021-04-30",
        f"calibration.priors={PRIORS}", "calibration.simulations=1200",
    )  # fmt: skip
    print(run.answer, *run.warnings, sep="\n")
    print(pd.Series(run.summary).filter(like="rmse").round().to_string())
    print(run.table("action_r").query("period == '2020-11'").round(2).to_string(index=False))


def main() -> None:
    parts = {"planning": planning, "replay": replay}
    parser = argparse.ArgumentParser()
    parser.add_argument("part", choices=parts)
    parser.add_argument("italy", type=Path, help="the folder with Italy's regions.csv")
    given = parser.parse_args()
    folder = given.italy.absolute()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        parts[given.part](folder)


if __name__ == "__main__":
    main()
