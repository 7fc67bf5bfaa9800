"""First cases and imports, which are stated in real people, among the simulated ones."""

from covidray.epidemic.settings import ModelSettings

# So many first cases all but never die out by chance, unless the real ones would too.
ENOUGH_SEEDS = 30
FAR_MORE = 1.4  # times the stated seeds: less would move an epidemic by only a few days


def people_for_each_case(settings: ModelSettings, size: int) -> float:
    """Return how many of the stated cases make a simulated one."""
    return settings.city.people_for_each(size) if settings.disease.counts_real_people else 1.0


def simulated_cases(settings: ModelSettings, size: int, cases: int) -> int:
    """Return the simulated cases that stand for these real ones.

    Their share of the sample. Where that is few, each is simulated, up to ENOUGH_SEEDS, so that
    they are as likely to die out as the real ones.
    """
    in_proportion = round(cases / people_for_each_case(settings, size))
    return max(in_proportion, min(cases, ENOUGH_SEEDS))


def seeds_are_overstated(settings: ModelSettings, size: int) -> bool:
    """Return whether the simulated seeds stand for far more people than were stated."""
    stated = settings.disease.seeds.people
    stood_for = simulated_cases(settings, size, stated) * settings.city.people_for_each(size)
    return stood_for > FAR_MORE * stated
