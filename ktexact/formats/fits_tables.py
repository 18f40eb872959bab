"""The tables of a FITS file, binary or ASCII, with the exact numbers that the standard gives their cells.

astropy rounds ASCII and scaled cells to doubles, and reports through the process's warning filters.
"""

import re
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktexact.conventions.numerals import quoted
from ktexact.exact.errors import InputError, LimitError
from ktexact.formats.sources import OpenFile
from ktexact.formats.table.dialect import Dialect
from ktexact.inputs.floats import float_value
from ktexact.machine import check_room

RECORD = 2880  # a FITS file is a whole number of these
CARD = 80
MAX_CARDS = 1_000_000

_WIDTHS = dict(zip("LBAIJEKDCMPQ", (1, 1, 1, 2, 4, 4, 8, 8, 8, 16, 8, 16), strict=True))
_TYPES = {"B": "u1", "I": ">i2", "J": ">i4", "K": ">i8", "E": ">f4", "D": ">f8"}
_VALUE = re.compile(r" *(?:'((?:[^']|'')*+)'|([^/]*))").match
_NUMBERS = Dialect()


@dataclass(frozen=True)
class FitsTable:
    """Its methods raise KeyError or ValueError where the file is damaged."""

    name: str  # of the file
    cards: dict[str, str]
    offset: int
    size: int

    @property
    def titles(self) -> list[str]:
        return [self.cards.get(f"TTYPE{n}", "") for n in range(1, min(int(self.cards["TFIELDS"]), 999) + 1)]

    def cells(self, source: OpenFile) -> NDArray[np.uint8]:
        """The bytes of each row, checked against the table's checksum if it has one."""
        check_room(10 * self.size, self.name, "Cut it to fewer degrees first.")
        source.file.seek(self.offset)
        data = source.file.read(self.size + -self.size % RECORD)
        if self.cards.get("DATASUM") and int(self.cards["DATASUM"]) != checksum(data):
            raise ValueError("wrong checksum")
        height, width = int(self.cards["NAXIS2"]), int(self.cards["NAXIS1"])
        return np.frombuffer(data, np.uint8, height * width).reshape(height, width)

    def is_whole(self, column: int) -> bool:
        return self.cards[f"TFORM{column + 1}"].lstrip("1").startswith(tuple("BIJK"))

    def column(self, cells: NDArray[np.uint8], column: int) -> NDArray[Any]:
        """Floats, integers or fractions."""
        key = column + 1
        values = self._ascii(cells, key) if self.cards["XTENSION"] == "TABLE" else self._binary(cells, key)
        scale, zero = (
            _NUMBERS.real(self.cards.get(f"{k}{key}", x)) for k, x in (("TSCAL", "1"), ("TZERO", "0"))
        )
        if scale == 1 and not zero:
            return values
        check_room(300 * len(values), self.name, "Cut it to fewer degrees first.")
        exact = map(float_value, values) if values.dtype.kind == "f" else values.tolist()
        return np.array([np.nan if x is None else zero + scale * x for x in exact], object)

    def _binary(self, cells: NDArray[np.uint8], key: int) -> NDArray[Any]:
        forms = [
            re.findall(r"^([0-9]*)([A-Z])", self.cards[f"TFORM{n}"])[0]
            for n in range(1, len(self.titles) + 1)
        ]
        widths = [-(-int(n or 1) // 8) if code == "X" else int(n or 1) * _WIDTHS[code] for n, code in forms]
        if sum(widths) != cells.shape[1]:
            raise ValueError("wrong width")
        (count, code), first = forms[key - 1], sum(widths[: key - 1])
        if int(count or 1) != 1 or code not in _TYPES:
            raise self._not_numbers(key)
        values = np.ascontiguousarray(cells[:, first : first + widths[key - 1]]).view(_TYPES[code])[:, 0]
        null = self.cards.get(f"TNULL{key}")
        if null and code in "BIJK" and (missing := values == int(null)).any():
            raise self._undefined(int(np.argmax(missing)), key)
        return values

    def _ascii(self, cells: NDArray[np.uint8], key: int) -> NDArray[Any]:
        form = re.fullmatch(r"([IFED])([0-9]+)(?:\.([0-9]+))?", self.cards[f"TFORM{key}"])
        if not form:
            raise self._not_numbers(key)
        first, values = int(self.cards[f"TBCOL{key}"]) - 1, list[Fraction]()
        if not 0 <= first <= cells.shape[1] - int(form[2]):
            raise ValueError("wrong width")
        check_room(300 * len(cells), self.name, "Cut it to fewer degrees first.")
        for row, cell in enumerate(cells[:, first : first + int(form[2])]):
            text = cell.tobytes().decode("latin-1").strip()
            if not text or text == self.cards.get(f"TNULL{key}"):
                raise self._undefined(row, key)
            try:
                values.append(_NUMBERS.real(text))
            except (InputError, LimitError) as error:
                raise type(error)(f"{self.name}, row {row + 1}: {error}") from None
            if form[1] != "I" and "." not in text and int(form[3] or 0) and values[-1]:
                raise InputError(
                    f"{self.name}, row {row + 1}: {quoted(text)} has no decimal point, and readers of FITS "
                    "differ on where it is meant. Save the table with points, or as a binary one."
                )
        return np.array(values, object)

    def _not_numbers(self, key: int) -> InputError:
        return InputError(
            f"{self.name} does not hold one number a row in column {key}. Save it with healpy.write_alm."
        )

    def _undefined(self, row: int, key: int) -> InputError:
        return InputError(f"{self.name}, row {row + 1}: column {key} is undefined. Write 0 if that is meant.")


def tables_in(source: OpenFile) -> list[FitsTable]:
    """Every header is read, so that a cut or padded file is noticed."""
    tables, offset, count = [], 0, 0
    while offset < source.size:
        source.file.seek(offset)
        cards: dict[str, str] = {}
        while (card := source.file.read(CARD).decode("latin-1"))[:8] != "END     ":
            if len(card) < CARD:
                raise ValueError("no end of the header")
            if (count := count + 1) > MAX_CARDS:
                raise LimitError(f"the headers of {source.name} are past the limit of {MAX_CARDS} cards")
            if card[8] == "=" and (value := _VALUE(card[9:])):
                cards.setdefault(card[:8].strip(), (value[1] or value[2] or "").strip())
        offset = source.file.tell() + -source.file.tell() % RECORD
        axes = [int(cards[f"NAXIS{n}"]) for n in range(1, int(cards["NAXIS"]) + 1)]
        heap, groups = int(cards.get("PCOUNT", 0)), int(cards.get("GCOUNT", 1))
        size = abs(int(cards["BITPIX"])) // 8 * groups * (heap + prod(axes)) if axes else 0
        if min(heap, groups, *axes) < 0:
            raise ValueError("negative size")
        if cards.get("XTENSION") in ("BINTABLE", "TABLE", "A3DTABLE"):
            tables.append(FitsTable(source.name, cards, offset, size))
        offset += size + -size % RECORD
    if offset != source.size:
        raise ValueError("cut")
    return tables


def checksum(data: bytes) -> int:
    """The sum of 32-bit words in ones' complement."""
    words = np.frombuffer(data, ">u4")
    total = sum(int(words[i : i + (1 << 30)].sum(dtype=np.uint64)) for i in range(0, len(words), 1 << 30))
    return total and (total - 1) % 0xFFFFFFFF + 1


def header_bytes(cards: dict[str, str | int | bool]) -> bytes:
    def spelled(value: str | int | bool) -> str:
        return f"'{value:8}'" if isinstance(value, str) else f"{'T' if value is True else value:>20}"

    text = "".join(f"{key:8}= {spelled(value)}".ljust(CARD) for key, value in cards.items()) + "END"
    return text.encode() + b" " * (-len(text) % RECORD)
