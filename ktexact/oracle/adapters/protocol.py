"""The line protocol between ktexact and an adapter, as both ends use it. See docs/adapters.md."""

import io
import re
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ktexact.conventions.numerals import quoted

Array = NDArray[Any]

VERSION = 1
MAX_NUMBERS = 200_000_000  # in one array; a Wigner matrix of degree 5000 has half as many
MAX_LINE = 65_536  # bytes, in one number, or in a line that holds no numbers with its end
# How the arrays of a batch lie in memory. In a broadcast batch, the last array repeats one member.
LAYOUTS = ("contiguous", "strided", "reversed", "transposed", "broadcast")
_DTYPES = {"real": np.dtype("<f8"), "complex": np.dtype("<c16")}
_HEADER = re.compile(r"(real|complex)(?:\s+([0-9]{1,12})(\s+binary)?)?")
# Fortran writes 0.25D-03, and leaves the letter out before three digits: 0.25-100.
_FORTRAN = re.compile(rb"([+-]?(?:\d+\.\d*|\.\d+))(?:[dD]([+-]?\d+)|([+-]\d{3}))")


class ProtocolError(Exception):
    """The other end said something that the protocol does not allow."""


def printable(text: str) -> str:
    """Make text one line that cannot steer a terminal: control characters are spelled out."""
    line = " ".join(text.split())
    return line if line.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)


def value_of(word: str) -> int | float | str:
    """Read one argument of a request: a name, a whole number or a double."""
    return word if word[0].isalpha() else int(word) if word.lstrip("-").isdigit() else float(word)


def write_line(stream: IO[bytes], text: str) -> None:
    """Write text as one line, whatever it holds."""
    stream.write(" ".join(text.split())[: MAX_LINE // 8].encode(errors="replace") + b"\n")


def read_line(stream: IO[bytes]) -> str:
    """Read the next line that is not blank, made printable. Raise EOFError if the stream ends first."""
    while line := stream.readline(MAX_LINE + 1):
        if len(line) > MAX_LINE:
            raise ProtocolError(f"a line of more than {MAX_LINE} bytes, which starts {_quoted(line)}")
        if text := printable(line.decode(errors="replace")):
            return text
    raise EOFError


def write_array(stream: IO[bytes], array: Array, *, binary: bool) -> None:
    """Write an array in row-major order: header, numbers, `end`. Every double survives exactly."""
    kind = "complex" if np.iscomplexobj(array) else "real"
    values = np.ascontiguousarray(array, dtype=_DTYPES[kind]).ravel()
    write_line(stream, f"{kind} {values.size}{' binary' * binary}")
    if binary:
        stream.write(values.tobytes())
    elif kind == "real":
        stream.writelines(b"%r\n" % x for x in values.tolist())
    else:
        stream.writelines(b"%r %r\n" % (z.real, z.imag) for z in values.tolist())
    write_line(stream, "end")


def array_bytes(array: Array | None, *, binary: bool) -> bytes:
    """Return what `write_array` writes, or nothing if there is no array."""
    stream = io.BytesIO()
    if array is not None:
        write_array(stream, array, binary=binary)
    return stream.getvalue()


def read_array(stream: IO[bytes], header: str, *, most: int = MAX_NUMBERS) -> Array:
    """Read the flat array that follows this header line. More than `most` entries are refused."""
    match = _HEADER.fullmatch(header)
    if not match:
        raise ProtocolError(f"{quoted(header)} where 'real', 'complex', 'error' or 'unsupported' belongs")
    dtype, count = _DTYPES[match[1]], None if match[2] is None else int(match[2])
    if count is not None and count > most:
        raise ProtocolError(f"{count} entries where at most {most} belong")
    if count is not None and match[3]:
        data = stream.read(count * dtype.itemsize)
        if len(data) < count * dtype.itemsize:
            raise EOFError
        if (line := read_line(stream)) != "end":
            raise ProtocolError(f"{quoted(line)} where 'end' belongs")
        return np.frombuffer(data, dtype).copy()
    width = dtype.itemsize // 8
    numbers = _read_numbers(stream, most * width)
    if numbers.size % width:
        raise ProtocolError(f"{numbers.size} numbers, which is odd, for complex entries")
    if count is not None and numbers.size != count * width:
        raise ProtocolError(f"{numbers.size // width} entries after announcing {count}")
    return numbers.view(dtype)


def _read_numbers(stream: IO[bytes], most: int) -> Array:
    """Read numbers up to the line `end`. A line may have any length, so it is read in pieces."""
    numbers, unfinished = list[float](), b""
    while piece := stream.readline(MAX_LINE):
        words = (unfinished + piece).split()
        if words and len(words[0]) > MAX_LINE:
            raise ProtocolError(f"a word of more than {MAX_LINE} bytes, which starts {_quoted(words[0])}")
        unfinished = words.pop() if len(piece) == MAX_LINE and not piece[-1:].isspace() else b""
        if words == [b"end"]:
            return np.array(numbers, dtype="<f8")
        numbers.extend(map(_number, words))
        if len(numbers) > most:
            raise ProtocolError(f"more than the {most} numbers that can belong to this answer")
    raise EOFError


def _number(word: bytes) -> float:
    try:
        if b"_" not in word:  # Python reads 1_0 as ten
            return float(word)
    except ValueError:
        if match := _FORTRAN.fullmatch(word):
            return float(match[1] + b"e" + (match[2] or match[3]))
    raise ProtocolError(f"{_quoted(word)} where a number or 'end' belongs")


def _quoted(data: bytes) -> str:
    return quoted(data.decode(errors="replace"))
