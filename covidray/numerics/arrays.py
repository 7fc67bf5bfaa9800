"""Array helpers with no home in any one model."""

import hashlib
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]
Arrays = dict[str, Array]  # by name, as a task returns them and a checkpoint keeps them
TINY = 1e-300  # added before a logarithm or a division, it changes nothing but a 0
KEY_LIMIT = 2**63  # a random key lies below it, so that it fits a signed integer
SEED_LIMIT = 2**32  # the same for the seeds of libraries that use NumPy's `RandomState`


def read_only(values: npt.ArrayLike, dtype: npt.DTypeLike) -> Array:
    """Return a contiguous read-only view.

    Ray hands out read-only arrays, which numba takes for another type. Freezing every shared input
    keeps each kernel at one compilation.
    """
    view = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def deep_read_only(record: Any) -> Any:
    """Return a named tuple with every array in it, however deep, `read_only`."""
    if isinstance(record, tuple):
        return type(record)(*map(deep_read_only, record))
    return read_only(record, record.dtype) if isinstance(record, np.ndarray) else record


def derive_key(*parts: int | str) -> int:
    """Return a 63-bit random key. It is one-way, so a key tells nothing about its siblings."""
    text = "/".join(str(part) for part in parts)
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little") >> 1


def generator(*parts: int | str) -> np.random.Generator:
    """Return a random generator that depends on these parts alone."""
    return np.random.default_rng(derive_key(*parts))


def cvar(values: Array, level: float) -> Array:
    """Return the CVaR (Rockafellar and Uryasev 2000): the mean of the worst `1 - level`."""
    size = values.shape[-1]
    weights = np.clip((1 - level) * size - np.arange(size), 0, 1)
    return (np.sort(values)[..., ::-1] * weights).sum(axis=-1) / weights.sum()
