"""Turn a text file, as people and their programs save it, into numbered lines."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from math import inf
from typing import BinaryIO

from ktexact.exact.errors import InputError, LimitError
from ktexact.support.machine import Progress, check_room

MAX_PREAMBLE = 1000  # lines that are not blank, before the first row of data
MAX_LINE = 10_000_000  # characters; a row of a large matrix is one line
Line = tuple[int, str]
# From a block of lines and the number of its first, to the lines that are left to be read one by one.
Sieve = Callable[[int, str], Iterable[Line]]

_HEAD = MAX_PREAMBLE + 100
_FIRST_BLOCK, _LARGEST_BLOCK = 1 << 14, 1 << 21  # characters

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "is an Excel file. Save it as CSV.",
    b"\x28\xb5\x2f\xfd": "is compressed with Zstandard. Pipe it in: zstdcat FILE | ktexact show -",
    b"\x1f\x9d": "is compressed with compress. Pipe it in: zcat FILE | ktexact show -",
    b"\x89HDF": "is an HDF5 or netCDF file. Save its array with numpy.save.",
}
_ODD_CHARACTERS = str.maketrans(
    dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
# A spreadsheet's error cell is a lost value, not a comment.
_COMMENT = re.compile(r"(?:^|(?<=\s))(?:#(?!N/A|REF!|VALUE!|DIV/0!|NUM!|NAME\?|NULL!)|!|//)|^%|^```")


class NotTextError(InputError):
    """A file that was taken for text has binary data."""


class TextFile:
    """The lines that are not blank. Its `head` can be looked at freely, and the whole be read once."""

    def __init__(self, file: BinaryIO, name: str, size: int, progress: Progress | None = None) -> None:
        self.name, self._blocks = name, _blocks(file, name, size, progress)
        self.sieve: Sieve | None = None
        self._held: list[Line] = []
        for block in self._blocks:
            self._held += self._checked(numbered(*block))
            if len(self._held) >= _HEAD:
                break
        if not self._held:
            raise InputError(f"{name} is empty")
        self.head = self._held[:_HEAD]

    def __iter__(self) -> Iterator[Line]:
        yield from self._held
        for block in self._blocks:
            yield from self._checked((self.sieve or numbered)(*block))

    def _checked(self, lines: Iterable[Line]) -> Iterator[Line]:
        for number, line in lines:
            line = line.rstrip("\x1a")
            if "\0" in line:
                raise NotTextError(
                    f"{self.name}, line {number}: this is not text. The file is damaged or cut, or in none "
                    "of the formats that `ktexact conventions` lists."
                )
            if len(line) > MAX_LINE:
                raise LimitError(
                    f"{self.name}, line {number} is longer than {MAX_LINE} characters. Is it a table?"
                )
            if not line.isascii():
                line = line.translate(_ODD_CHARACTERS)
            if line and not line.isspace():
                yield number, line


def numbered(first: int, block: str) -> Iterable[Line]:
    return () if block.isspace() else enumerate(block.split("\n"), first)


def encoding_of(data: bytes) -> str:
    """Name the encoding of a user's text. No text is too messy, and Latin-1 takes any bytes."""
    from charset_normalizer import from_bytes

    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=inf, preemptive_behaviour=False)
    # Its ranking is made for prose, and in a table puts the Unicode minus below three letters of cp1252.
    return max(matches, key=lambda match: match.encoding == "utf_8" and match.chaos < 1).encoding


def _blocks(file: BinaryIO, name: str, size: int, progress: Progress | None) -> Iterator[tuple[int, str]]:
    """Ever longer runs of whole lines, each with the number of its first."""
    for magic, advice in _FOREIGN.items():
        file.seek(0)
        if file.read(len(magic)) == magic:
            raise InputError(f"{name} {advice}")
    check_room(3 * size, name, "Cut it to fewer degrees first.")
    file.seek(0)
    encoding = encoding_of(file.read())
    file.seek(0)
    text, number, length = io.TextIOWrapper(file, encoding, "replace"), 1, _FIRST_BLOCK
    try:
        while block := text.read(length) + text.readline(MAX_LINE + 2):
            if progress and length == _LARGEST_BLOCK:
                progress(f"reading {name}", file.tell() / size)
            yield number, block
            number, length = number + block.count("\n"), min(2 * length, _LARGEST_BLOCK)
    finally:
        if not file.closed:
            text.detach()


def split_comment(line: str) -> tuple[str, str]:
    """The content of a line, and its comment without the mark."""
    if ("#" in line or "!" in line or "%" in line or "//" in line or "```" in line) and (
        mark := _COMMENT.search(line)
    ):
        return line[: mark.start()], line[mark.end() :]
    return line, ""
