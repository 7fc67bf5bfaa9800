"""A task's result as the bytes of its checkpoint. A worker makes them, for the driver to write."""

import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from covidray.base.clock import unclocked, work_clock
from covidray.base.errors import NewerFormat, UserError
from covidray.base.files import atomic, load_arrays
from covidray.numerics.arrays import Array, Arrays

CHECKPOINT_FORMAT = 4
SECONDS = "seconds"  # the array with the CPU time that the task took


@dataclass(frozen=True)
class PackedArrays:
    content: Array  # uint8: an .npz file. As an array, it is read in place from Ray's store
    places: dict[str, tuple[int, str, tuple[int, ...]]]  # each array's offset, type and shape

    def arrays(self) -> Arrays:
        """Return the arrays as copies, since a view would hold the whole result in Ray's store.

        Bytes are left in place: they are only ever written out or decoded.
        """
        arrays = {}
        for name, (offset, dtype, shape) in self.places.items():
            view: Array = np.ndarray(shape, dtype, self.content.data, offset)
            arrays[name] = view if view.dtype == np.uint8 else view.copy()
        return arrays

    def write(self, path: Path) -> None:
        """Write it without waiting for the disk. One that a power cut damages is made again."""
        with atomic(path, wait_for_disk=False) as scratch:
            scratch.write_bytes(self.content.data)


def pack(arrays: Arrays, seconds: float) -> PackedArrays:
    """Return the arrays as the bytes that `numpy.savez` would write."""
    file, places = io.BytesIO(), {}
    about = {"format": CHECKPOINT_FORMAT, SECONDS: seconds}
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in (arrays | about).items():
            array = np.asarray(value, order="C")
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
            if name not in about:
                places[name] = file.tell() - array.nbytes, array.dtype.str, array.shape
    return PackedArrays(np.frombuffer(file.getvalue(), np.uint8), places)


@dataclass(frozen=True)
class Packing:
    """A task's function, which then packs its result."""

    function: Callable[..., Arrays]
    clock: Callable[[], float] | None = None  # if other workers do some of the task's work

    def __call__(self, *arguments: Any) -> PackedArrays:
        clock = self.clock or work_clock
        started = clock()
        arrays = self.function(*arguments)
        seconds = clock() - started
        with unclocked():
            return pack(arrays, seconds)


def read_checkpoint(path: Path) -> Arrays | None:
    """Return its arrays and SECONDS; or None if it is absent or damaged, and must be redone."""
    try:
        return load_arrays(path, CHECKPOINT_FORMAT) if path.is_file() else None
    except NewerFormat:
        raise
    except UserError:
        return None


def format_of(path: Path) -> int | None:
    if read_checkpoint(path) is None:
        return None
    return int(load_arrays(path, CHECKPOINT_FORMAT, ["format"])["format"])
