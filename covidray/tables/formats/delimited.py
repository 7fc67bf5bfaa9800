"""Text tables: their encoding, their separator and their rows."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd
import pyarrow.csv

from covidray.base.errors import UserError
from covidray.tables.formats.containers import BLOCK

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WESTERN = ("cp1252", "mac_roman", "cp850", "latin-1")
WESTERN_LETTERS = set("áàâãäåæçéèêëíìîïñóòôõöøúùûüßœ")
SEPARATORS = ("\t", ";", "|", ",", " ")  # ties go to the one least likely to sit inside a value
SAMPLE_LINES = 300
LONGEST_LINE, BLOCK_CHARACTERS = 1 << 22, 1 << 21

Row = tuple[int, list[str]]
FIRST_BLOCK = BLOCK_CHARACTERS // 8
UTF16_BYTES, UTF16_ZEROS = 4096, 0.25  # that are looked at; the share of them that ASCII leaves 0
LAST_ASCII = 127
OTHER_SCRIPT, FEW_ACCENTS = 0.6, 3  # bytes beyond ASCII in such words: their share, and number
SAMPLED_WORDS, SEARCHED_LINES, SAMPLED_LINES = 2000, 20_000, 500  # to guess an encoding quickly


def detect_encoding(path: Path) -> str:
    with path.open("rb") as stream:
        block = stream.read(BLOCK)
        for mark, encoding in MARKS.items():
            if block.startswith(mark):
                return encoding
        start = block[:UTF16_BYTES]
        for encoding, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if zeros.count(0) > len(start) * UTF16_ZEROS:
                return encoding
        if b"\0" in start.rstrip(b"\0"):
            raise UserError(f"{path.name} is not a table. Use CSV, xlsx, Parquet, zip or gzip.")
        decoder = codecs.getincrementaldecoder("utf-8")()
        while block:
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                text = block.decode("utf-8", "replace")
                damaged = text.count("\ufffd")
                accented = len(text) - len(text.encode("ascii", "ignore")) - damaged
                # Mostly sound UTF-8 is no code page; reading it will name the damage.
                return "utf-8-sig" if accented > 2 * damaged else _legacy_encoding(block)
            block = stream.read(BLOCK)
    return "utf-8-sig"


def _legacy_encoding(block: bytes) -> str:
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", block)))
    sample = b" ".join([word for word in words if not word.isascii()][:SAMPLED_WORDS])
    high = sum(byte > LAST_ASCII for byte in sample)
    if high > OTHER_SCRIPT * len(sample.replace(b" ", b"")) and high > FEW_ACCENTS:
        from charset_normalizer import from_bytes

        # Whole words outside ASCII: another script, which is what the library is good at.
        # On a few accented names it is not: it takes Portuguese for Central European.
        lines = [line for line in block.splitlines()[:SEARCHED_LINES] if not line.isascii()]
        best = from_bytes(b"\n".join(lines[:SAMPLED_LINES])).best()
        if best is not None:
            return best.encoding

    def plausibility(encoding: str) -> int:
        try:
            text = sample.decode(encoding)
        except UnicodeDecodeError:
            return -1
        regular = (word for word in text.split() if word.isupper() or word[1:].islower())
        return sum(letter in WESTERN_LETTERS for word in regular for letter in word.lower())

    return max(WESTERN, key=plausibility)


def detect_separator(path: Path, encoding: str) -> str:
    with _open(path, encoding) as stream:
        lines = list(itertools.islice(_lines(stream, path), SAMPLE_LINES))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip("\r\n"))):
        return declared[1]
    lines = [line for line in lines if line.strip() and not line.startswith("#")] or lines

    def regularity(separator: str) -> tuple[bool, float]:
        try:
            widths = Counter(len(row) for row in _reader(lines, separator))
        except csv.Error:
            return False, 0
        width, rows = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
        if width == 1:
            return False, 0
        return separator != " ", rows / widths.total()

    best = max(SEPARATORS, key=regularity)
    if best == "\t" and best not in lines[0] and regularity(" ")[1] == 1:
        return " "  # its header has spaces, where its rows have tabs
    return best if regularity(best)[1] else ","


class Block(NamedTuple):
    """Some lines of a table. `text` has them all, if it is sure that they are whole rows."""

    rows: Iterator[Row]
    text: str = ""
    first_line: int = 1


def read_blocks(path: Path, encoding: str, separator: str) -> Iterator[Block]:
    with _open(path, encoding) as stream, _decoding(stream, path):
        done = 0
        # The first block has the header, and so is read row by row. It is kept short.
        while text := stream.read(BLOCK_CHARACTERS if done else FIRST_BLOCK):
            text += next(_lines(stream, path, clean=False), "")
            lines = _lines_of(text, path)
            if text.count('"') % 2:  # a cell may go on, so the rest is read row by row
                yield Block(
                    _rows(itertools.chain(lines, _lines(stream, path)), path, separator, done)
                )
                return
            yield Block(_rows(lines, path, separator, done), text, done + 1)
            done += text.count("\n")
            if "\r" in text:
                done += text.count("\r") - text.count("\r\n")


def _lines_of(text: str, path: Path) -> Iterator[str]:
    yield from _lines(io.StringIO(text, newline=""), path)


def _rows(lines: Iterable[str], path: Path, separator: str, before: int) -> Iterator[Row]:
    reader, previous = _reader(lines, separator), before
    try:
        for cells in reader:
            line = before + reader.line_num  # type: ignore[attr-defined]
            if line - previous > 1 and any(_holds_later_rows(c, separator, cells) for c in cells):
                raise csv.Error("a quote is opened and not closed")
            previous = line
            yield line, cells
    except csv.Error as error:
        raise UserError(f"{path.name}, line {previous + 1}: {error}.") from error


def plain_cells(block: Block, separator: str, width: int) -> pd.DataFrame | None:
    """Return a block's cells by line, at Arrow's speed; or None unless each is a row that wide."""
    text = block.text
    is_padded = separator == " " and any(each in text for each in ("  ", " \n", "\n "))
    if is_padded and '"' not in text:
        text = re.sub(r"  +", " ", text).replace(" \n", "\n").replace("\n ", "\n").strip(" ")
    if not text or not separator.isascii() or any(odd in text for odd in (' "', *"\ufeff\x1a\0")):
        return None
    names = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.py_buffer(text.encode()),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.large_string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    if len(table) != text.count("\n") + (not text.endswith("\n")):
        return None
    cells = table.to_pandas(use_threads=False)
    if not text.isascii() or any(space in text for space in " \t" if space != separator):
        cells = cells.apply(lambda column: column.str.strip())
    return cells.set_axis(pd.RangeIndex(block.first_line, block.first_line + len(cells)))


def _holds_later_rows(cell: str, separator: str, cells: list[str]) -> bool:
    """Return whether a cell of several lines is in truth the following rows."""
    later = cell.splitlines()[1:]
    return bool(later) and all(line.count(separator) >= max(len(cells) - 1, 1) for line in later)


def _open(path: Path, encoding: str) -> io.TextIOWrapper:
    try:
        return path.open(encoding=encoding, newline="")
    except LookupError as error:
        raise UserError(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.") from error


def _lines(stream: IO[str], path: Path, clean: bool = True) -> Iterator[str]:
    with _decoding(stream, path):
        while line := stream.readline(LONGEST_LINE):
            if len(line) == LONGEST_LINE:
                raise UserError(f"{path.name} has a line of over 4 MB, the limit.")
            yield line.lstrip("\ufeff").rstrip("\x1a\0") if clean else line


@contextlib.contextmanager
def _decoding(stream: Any, path: Path) -> Iterator[None]:
    try:
        yield
    except UnicodeError as error:
        raise UserError(
            f"{path.name} is not all {stream.encoding} text. Set its encoding key, or use UTF-8."
        ) from error


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)
