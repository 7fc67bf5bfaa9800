"""A whole piece of work for a worker, pickled apart from the contact networks in it."""

import io
import pickle
from collections.abc import Callable
from typing import Any

from covidray.city.network import Network


class Parcel:
    """A pickle in which each network is only a number, so that those can travel apart."""

    def __init__(self) -> None:
        self.file = io.BytesIO()
        self.networks: list[Network] = []
        self.sized: list[Any] = []  # whatever has `task_bytes`

    def dump(self, work: Callable[[], Any]) -> None:
        from ray.cloudpickle import CloudPickler

        class Pickler(CloudPickler):
            persistent_id = staticmethod(self._number_of)

        Pickler(self.file, pickle.HIGHEST_PROTOCOL).dump(work)

    def _number_of(self, item: Any) -> int | None:
        if hasattr(type(item), "task_bytes"):
            self.sized.append(item)
        if not isinstance(item, Network):
            return None
        if item not in self.networks:
            self.networks.append(item)
        return self.networks.index(item)


def open_and_do(parcel: bytes, *networks: Network) -> Any:
    """Return the result of the work in a parcel, which the driver has just made."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Network:
            return networks[number]

    return Unpickler(io.BytesIO(parcel)).load()()
