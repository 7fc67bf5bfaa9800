"""One episode of a country: an `Episode` for each region, stepped together."""

import numpy as np

from covidray.control.episode import Episode
from covidray.control.protocol import Decision, Estimate
from covidray.control.settings import FullObservation, Surveillance
from covidray.regions.model import RegionalModel
from covidray.regions.states import LinkedStates


class RegionalEpisode:
    def __init__(
        self,
        model: RegionalModel,
        seed: int = 0,
        replicate: int = 0,
        sight: FullObservation | Surveillance | None = None,
        recording: bool = False,
        told: str | None = None,
    ) -> None:
        """The regions share the true values of any unknown keys, but no random numbers."""
        self.model = model
        self.regions = [
            Episode(region, seed, replicate, sight, recording, told, stream_seed)
            for region, stream_seed in zip(model.regions, model.seeds(seed))
        ]
        self.states = LinkedStates([region.state for region in self.regions], model.sent)
        self.in_force = np.zeros(len(self.regions), np.int64)
        self.estimates: dict[int, tuple[Estimate, ...]] = {}  # of a planner for the whole country
        self._held_until = np.zeros(len(self.regions), np.int64)

    @property
    def week(self) -> int:
        return len(self.regions[0].actions)

    @property
    def over(self) -> bool:
        return self.regions[0].over

    @property
    def due(self) -> list[int]:
        """The regions whose last decision has run out."""
        return np.flatnonzero(self._held_until <= self.week).tolist()

    def act(self, choices: dict[int, int | str | Decision]) -> None:
        """Take each of those regions' choice, and run until some region must choose again."""
        for number, choice in choices.items():
            action, weeks = self.regions[number].note(choice)
            self.in_force[number], self._held_until[number] = action, self.week + weeks
        for weeks in self.regions[0].stretches(int(self._held_until.min()) - self.week):
            days = weeks * self.model.rules.period
            self.states.follow(self.in_force[:, None].repeat(days, axis=1))
            for region, action in zip(self.regions, self.in_force.tolist()):
                region.has_held(action, weeks)
