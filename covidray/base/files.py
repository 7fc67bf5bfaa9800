"""Where things are kept, and how they are written without being left half done."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import platformdirs

from covidray.base.errors import NewerFormat, UserError

PACKAGE = Path(__file__).parents[1]
# A wheel has conf/ and data/ inside the package. A checkout or a Ray job has them beside it.
_SHIPPED = PACKAGE if (PACKAGE / "conf" / "config.yaml").is_file() else PACKAGE.parent
CONF, DATA = _SHIPPED / "conf", _SHIPPED / "data"


def cache_folder() -> Path:
    """Return the folder for what can be rebuilt or downloaded again."""
    chosen = os.environ.get("COVIDRAY_CACHE_DIR")
    return Path(chosen or platformdirs.user_cache_dir("covidray")).absolute()


def read_bundled_json(name: str) -> Any:
    return json.loads((DATA / name).read_text(encoding="utf-8"))


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def atomic(path: Path, wait_for_disk: bool = True) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once it is whole and on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.part")
    try:
        yield scratch
        if wait_for_disk:
            with scratch.open("r+b") as stream:
                os.fsync(stream.fileno())
        scratch.replace(path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def save_arrays(path: Path, version: int, arrays: Mapping[str, Any]) -> None:
    import numpy as np

    with atomic(path) as scratch, scratch.open("wb") as out:
        np.savez(out, format=version, **arrays)


def load_arrays(path: Path, version: int, names: Iterable[str] | None = None) -> dict[str, Any]:
    """Return what `save_arrays` wrote, in this version or an older one. Nothing is unpickled."""
    import numpy as np

    try:
        with path.expanduser().open("rb") as stream:
            arrays = dict(np.load(stream, allow_pickle=False))
        newer = arrays["format"] > version
        names = names or [name for name in arrays if name != "format"]
        wanted = {} if newer else {name: arrays[name] for name in names}
    except Exception as error:  # zip, numpy and the file system each have their own
        raise UserError(
            f"{path} cannot be read as saved arrays ({type(error).__name__})."
        ) from error
    if newer:
        raise NewerFormat(f"{path} was written by a newer covidray. Upgrade to read it.")
    return wanted
