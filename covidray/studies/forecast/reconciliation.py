"""The base forecasts of a file's places, changed so that they add up to their totals."""

from collections import defaultdict
from collections.abc import Mapping

from covidray.base.errors import listing
from covidray.forecasting.quantiles import TARGETS
from covidray.forecasting.reconciliation import families_of, reconcile
from covidray.studies.forecast.base_forecasts import BaseForecast
from covidray.tables.places.hierarchy import Hierarchy


def reconcile_forecasts(
    base_forecasts: Mapping[int, BaseForecast], hierarchy: Hierarchy
) -> list[str]:
    """Reconcile the base forecasts' paths in place, and return a note on that."""
    totals: dict[int, None] = {}
    for what in TARGETS:
        # A hub's weeks are the same for all. The others are so only where the data end together.
        groups: dict[tuple[str, str], dict[int, BaseForecast]] = defaultdict(dict)
        for place, base in base_forecasts.items():
            for kind, end in (("paths", base.day), ("hub_paths", "")):
                if what in getattr(base, kind):
                    groups[kind, end][place] = base
        for (kind, _), group in groups.items():
            families = families_of(hierarchy, {n: own.recent[what] for n, own in group.items()})
            paths = {place: getattr(base, kind)[what] for place, base in group.items()}
            for place, agreed in reconcile(paths, families).items():
                getattr(group[place], kind)[what] = agreed.astype(paths[place].dtype)
            totals |= dict.fromkeys(families)
    names = listing((hierarchy.names[total] for total in totals), 5)
    return [f"On each path, the places add up to their total: {names}."] if totals else []
