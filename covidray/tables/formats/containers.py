"""Telling a file's kind from its bytes, and unpacking archives within the size limit."""

import bz2
import gzip
import lzma
import os
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from covidray.base.errors import UserError, listing, suggestion

SIZE_LIMIT = 2 * 1024**3
BLOCK = 1 << 22
DEFLATE_RATIO = 1032  # the most that gzip can compress
SIGNATURES = {
    b"\x1f\x8b": "gzip",
    b"BZh9": "bzip2",
    b"\xfd7zXZ": "xz",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"PAR1": "parquet",
    b"ARROW1": "feather",
    b"FEA1": "feather",
    b"$FL2": "sav",
    b"$FL3": "sav",
}
FROM_R = "an R data file. Save its table from R with write.csv()"
REFUSED = {
    **dict.fromkeys((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"B\n\3\0"), FROM_R),
    b"<stata_dta>": "a Stata file. Export it as CSV",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS file. Export it as CSV",
    b"\xd0\xcf\x11\xe0": "an old Excel (.xls) or encrypted workbook. Save it as .xlsx or CSV",
    b"%PDF": "a PDF. Export its table as CSV",
    b"Rar!": "a RAR archive. Unpack it first",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"\x80\x04\x95": "a pickle, which is never opened. Save the table as CSV or Parquet",
    b"\x80\x05\x95": "a pickle, which is never opened. Save the table as CSV or Parquet",
    b"version https://git-lfs": "a Git LFS pointer. Download the file itself",
}
TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".parquet", ".feather", ".sav", ".dbf", ".graphml"}
SIGNATURE_BYTES, GZIP_SIZE_BYTES = 32, 4  # at a file's start, that tell its kind; and at gzip's end


def existing_file(path: str | Path, key: str) -> Path:
    path = Path(path).expanduser()
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise UserError(f"{key}: {path} {problem}.")
    if path.stat().st_size == 0:
        raise UserError(f"{key}: {path} is empty.")
    _check_size(path.stat().st_size, path)
    return path


def kind_of(path: Path) -> str:
    with path.open("rb") as stream:
        start = stream.read(SIGNATURE_BYTES)
    for signature, reason in REFUSED.items():
        if start.startswith(signature):
            raise UserError(f"{path.name} is {reason}.")
    if path.suffix.lower() in (".rds", ".rda", ".rdata"):
        raise UserError(f"{path.name} is {FROM_R}.")
    kind = next((kind for magic, kind in SIGNATURES.items() if start.startswith(magic)), "text")
    if kind == "zip":
        with zipfile.ZipFile(path) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), path)
            if "xl/workbook.xml" in archive.namelist():
                return "xlsx"
            if "content.xml" in archive.namelist():
                raise UserError(f"{path.name} is an OpenDocument file. Save it as .xlsx or CSV.")
    return "dbf" if kind == "text" and path.suffix.lower() == ".dbf" else kind


def unpack(path: Path, scratch: Path, member: str | None, key: str) -> list[Path]:
    """Return the plain files inside `path`, which may be itself."""
    try:
        kind = kind_of(path)
        if kind == "gzip":
            with path.open("rb") as raw:
                raw.seek(-GZIP_SIZE_BYTES, os.SEEK_END)
                stated = int.from_bytes(raw.read(GZIP_SIZE_BYTES), "little")
            # The trailer holds the size modulo 4 GB, and noise if the file was cut short.
            if stated <= DEFLATE_RATIO * path.stat().st_size:
                _check_size(stated, path)
            with gzip.open(path) as stream:
                return [_copy(stream, scratch / (path.stem or "table"), path)]  # type: ignore[arg-type]
        if kind in ("bzip2", "xz"):
            with bz2.open(path) if kind == "bzip2" else lzma.open(path) as packed:
                return [_copy(packed, scratch / (path.stem or "table"), path)]
        if kind == "zip":
            with zipfile.ZipFile(path) as archive:
                return [
                    _copy(archive.open(name), scratch / str(n) / PurePosixPath(name).name, path)
                    for n, name in enumerate(_choose_members(archive, member, path, key))
                ]
    except (EOFError, zlib.error, zipfile.BadZipFile, gzip.BadGzipFile, RuntimeError) as error:
        raise UserError(f"{path} cannot be unpacked: {error}.") from error
    return [path]


def _choose_members(
    archive: zipfile.ZipFile, member: str | None, path: Path, key: str
) -> list[str]:
    names = sorted(
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    )
    if member is not None:
        chosen = [name for name in names if member in (name, PurePosixPath(name).name)]
        if not chosen and len(names) != 1:
            raise UserError(f"{key}.sheet: no {member!r} in {path}. {suggestion(member, names)}")
        return chosen or names
    tables = [name for name in names if PurePosixPath(name).suffix.lower() in TABLE_SUFFIXES]
    if not tables and len(names) != 1:
        raise UserError(f"{path} holds no table that can be read: {listing(names) or 'nothing'}.")
    return tables or names


def _copy(stream: IO[bytes], target: Path, origin: Path) -> Path:
    target.parent.mkdir(exist_ok=True)
    with target.open("wb") as out:
        while block := stream.read(BLOCK):
            out.write(block)
            _check_size(out.tell(), origin)
    return target


def _check_size(size: int, path: Path) -> None:
    if size > SIZE_LIMIT:
        raise UserError(
            f"{path} holds more than {SIZE_LIMIT / 1024**3:g} GB, the limit. "
            "Keep only the rows and columns that you need."
        )
