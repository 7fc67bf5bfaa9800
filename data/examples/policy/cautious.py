"""A policy is any class with `decide(observation)`."""

import covidray


class Cautious:
    """Restricts early, on the people infectious and not on those already in hospital."""

    sees_people = False  # it needs only counts, which is quicker

    def __init__(self, limit: float) -> None:
        self.limit = limit

    def decide(self, observation: covidray.Observation) -> str:
        counts = observation.counts
        assert counts is not None
        share = counts.infectious / sum(counts)
        if share > 2 * self.limit:
            return "hard_quarantine"
        return "light_quarantine" if share > self.limit else "social_distancing"
