"""The executor of this process, and what all of the runtime's executors count."""

from collections import Counter
from dataclasses import dataclass, field

from covidray.base.parallel import Serial


@dataclass
class Tally:
    seconds: float = 0.0  # of CPU, on workers
    tasks_by_node: Counter[str] = field(default_factory=Counter)
    puts: Counter[str] = field(default_factory=Counter)


class InProcess(Serial):
    def __init__(self) -> None:
        self.tally = Tally()

    @property
    def kind(self) -> str:
        """The `engine=` that the tasks have run on."""
        return "serial"

    @property
    def description(self) -> str:
        return "This process"

    def cancel_maps(self) -> None:
        """Give up the tasks of every `map` that is under way."""
