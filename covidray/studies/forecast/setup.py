"""From the config to a method of forecasting: the disease, the older files and the members."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from covidray.base.errors import UserError, listing
from covidray.config.checks.defaults import preset, whole_disease
from covidray.config.schema import ForecastConfig
from covidray.config.targets import build, cause_of
from covidray.disease.settings import COVID, THESIS_KEYS, Disease
from covidray.forecasting.ensemble import Member
from covidray.forecasting.inputs import reporting_of
from covidray.forecasting.method import BUILT_IN, Method
from covidray.forecasting.protocol import Forecaster, Origin, PastCounts
from covidray.inference.delays import Delays, delays_of_disease
from covidray.numerics.arrays import Array
from covidray.studies.shared.deaths import has_seird, named_disease
from covidray.studies.shared.sources import Source
from covidray.tables.counts.reader import read_series
from covidray.tables.panel.panel import Panel
from covidray.tables.settings import EACH

PRESETS = {COVID: "sars_cov_2", "influenza": "influenza", "measles": "measles"}
MAX_SAMPLES_IN_ALL, MIN_SAMPLES = 2_000_000, 200
LARGEST_WEIGHT = 1e6  # which also refuses infinity


class Setup(NamedTuple):
    method: Method
    disease: str | None  # as it is named, by the user or else by the file
    notes: list[str]
    files: list[Path]


def set_up(config: ForecastConfig, source: Source) -> Setup:
    settings = config.forecast
    disease = named_disease(config) or source.known.accounts[settings.target].disease
    delays = _delays(config.disease, disease or COVID)
    notes = _of_disease(config, disease, delays)
    older, files = _older(config)
    weights, added, sources = _members(settings.members)
    places = len(source.reading.asked)
    samples = min(settings.samples, max(MAX_SAMPLES_IN_ALL // places, MIN_SAMPLES))
    if samples < settings.samples:
        notes.append(f"With {places:,} places, each has {samples:,} samples, to fit in memory.")
    method = Method(
        settings.target,
        samples,
        config.seed,
        config.fit,
        config.seird if has_seird(config, disease or COVID) else None,
        delays,
        reporting_of(settings.target, config.series.holidays, settings.usual_revision),
        older,
        weights,
        added,
    )
    return Setup(method, disease, notes, [*files, *sources])


def _delays(given: Disease | None, name: str) -> Delays | None:
    """Return the disease's delays, or None. The thesis's stages are those of COVID-19 alone."""
    usual = Disease(**whole_disease({}))
    is_described = given and any(
        getattr(given, key) != getattr(usual, key) for key in ("stages", *THESIS_KEYS)
    )
    known = {each.casefold(): file for each, file in PRESETS.items()}
    if given and is_described:
        disease = given
    elif name.casefold() in known:
        disease = Disease(**whole_disease(preset(f"disease/{known[name.casefold()]}")))
    else:
        return None
    return delays_of_disease(disease)


def _of_disease(config: ForecastConfig, disease: str | None, delays: Delays | None) -> list[str]:
    if config.forecast.backtest:
        return []
    if disease is None:
        return [
            "No disease is named, so R and the what-ifs rest on the default's delays. If the "
            "counts are not of COVID-19, set disease= or disease.name."
        ]
    if config.forecast.target == "deaths" and has_seird(config, disease):
        return []
    if delays is None:
        return [
            f"R and the what-ifs are left out, as the delays of {disease} are not known. Give its "
            "stages with disease=."
        ]
    return [f"R and the what-ifs rest on the delays of {disease}."]


def _older(config: ForecastConfig) -> tuple[list[Panel], list[Path]]:
    """Return the older panels and their files. A bare path is read with the keys of `series`."""
    panels, files = [], []
    for number, given in enumerate(config.forecast.older, 1):
        if isinstance(given, str):
            given = config.series.model_copy(update={"path": given, "expect": None})
        if not given.path:
            raise UserError(f"forecast.older: entry {number} has no path.")
        table = given.model_copy(update={"place": EACH})
        try:
            reading = read_series(table, config.forecast.target, (), named_disease(config))
        except UserError as error:
            raise UserError(
                f"forecast.older: {error}\nKeys for that file go in its entry, as in "
                "forecast.older=[{path:FILE,counts:daily}]."
            ) from None
        panels.append(reading.panel)
        files.append(Path(given.path).expanduser())
    return panels, files


def _members(
    blocks: dict[str, dict[str, Any]],
) -> tuple[dict[str, float], list[Member], list[Path]]:
    """Return the factors on the built-in members, the user's own members, and their files."""
    weights, added, sources = {}, [], []
    for name, given in blocks.items():
        key, block = f"forecast.members.{name}", dict(given)
        weight = block.pop("weight", 1.0)
        is_number = isinstance(weight, int | float) and not isinstance(weight, bool)
        if not is_number or not 0 <= weight < LARGEST_WEIGHT:
            raise UserError(f"{key}.weight must be a number of 0 or more.")
        if name in BUILT_IN and not block:
            weights[name] = float(weight)
            continue
        if name in BUILT_IN or not isinstance(block.get("_target_"), str):
            raise UserError(
                f"{key}: a member of your own needs a name of its own, and _target_=module.Class. "
                f"These take only a weight: {listing(BUILT_IN)}."
            )
        built, files = build(block, key, ["fit(past)", "predict(origin)"])
        added.append(Member(name, _CheckedForecaster(built, key), float(weight)))
        sources += files
    return weights, added, sources


class _CheckedForecaster:
    """A user's forecaster, whose mistakes are told by its key."""

    def __init__(self, forecaster: Forecaster, key: str) -> None:
        self.forecaster, self.key = forecaster, key

    def fit(self, past: PastCounts) -> None:
        try:
            self.forecaster.fit(past)
        except Exception as error:
            raise UserError(f"{self.key}: fit failed. {cause_of(error)}") from None

    def predict(self, origin: Origin) -> Array | None:
        try:
            answer = self.forecaster.predict(origin)
            paths = None if answer is None else np.asarray(answer, float)
        except Exception as error:
            raise UserError(f"{self.key}: predict failed. {cause_of(error)}") from None
        if paths is not None and (paths.ndim != 2 or len(paths) != origin.weeks or not paths.size):
            raise UserError(
                f"{self.key}: predict gave the shape {paths.shape}, where (origin.weeks, "
                f"origin.samples) is {origin.weeks, origin.samples}."
            )
        if paths is not None and not np.isfinite(paths).all():
            raise UserError(f"{self.key}: predict gave NaN or infinity for {origin.place}.")
        return None if paths is None else paths.clip(0)
