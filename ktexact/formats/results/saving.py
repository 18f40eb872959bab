"""Save a ket, a matrix or an array of balls, with a proven bound on what the file's numbers miss."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import isqrt
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from flint import acb_mat, arb_mat

from ktexact.exact.balls import floor_log2, upper
from ktexact.exact.decimals import decimal_up
from ktexact.exact.errors import InputError
from ktexact.formats.containers.npy import write_array
from ktexact.quantum.amplitudes import is_downward
from ktexact.special.accuracy import objects
from ktexact.special.ball_array import BallArray, as_ball_array, balls_of, pairs_of
from ktexact.special.ball_pairs import Pairs, ends, joined, normalised, to_pairs
from ktexact.special.rounding import decimal_radius, decimal_rows, doubles
from ktexact.states.ket import Ket, amplitudes_of
from ktexact.support.atomic import PathLike, check_writable, replacing
from ktexact.support.machine import Progress, no_progress
from ktexact.version import versions

SUFFIXES = (".npy", ".csv", ".json", ".npz")
_DOUBLE_BITS = 128  # for the difference of a ball and a double
_MOST_BITS = 700  # that text shows of a narrow ball


@dataclass(frozen=True)
class Decimals:
    """A matrix as text with so many places. Its radii are at most 2^-bits, and `fields` describe it."""

    matrix: arb_mat | acb_mat
    places: int
    bits: int
    fields: Mapping[str, Any]

    @property
    def radius(self) -> Fraction:
        """A bound on the distance of any true entry from its text."""
        return decimal_radius(self.places, self.bits)

    @property
    def parts(self) -> list[str]:
        """The parts that an entry has: "real", and "imag" if the matrix is complex."""
        return ["real", "imag"] if isinstance(self.matrix, acb_mat) else ["real"]

    def rows(self) -> Iterator[list[str]]:
        """Spell each row's numbers as Python does: 0.25, or 0.25-0.5j."""
        for real, *imag in zip(*map(self._rows_of, self.parts), strict=True):
            yield (
                [f"{x}{'+' * (y[0] != '-')}{y}j" for x, y in zip(real, imag[0], strict=True)]
                if imag
                else real
            )

    def csv_lines(self) -> Iterator[str]:
        """Spell a comment with the fields and the radius, and then a line for each row."""
        fields = {**self.fields, "radius": decimal_up(self.radius)}
        yield "# " + " ".join(f"{key}={value}" for key, value in fields.items())
        yield from map(",".join, self.rows())

    def json_lines(self) -> Iterator[str]:
        """Spell one JSON object, a row of the matrix to a line, so that the text is never held whole."""
        opening = json.dumps({"versions": versions(), **self.fields, "radius": decimal_up(self.radius)})[:-1]
        for part in self.parts:
            yield f'{opening}, "{part}": ['
            for left, row in enumerate(self._rows_of(part), start=1 - self.matrix.nrows()):
                yield f"  {json.dumps(row)}{',' if left else ''}"
            opening = "]"
        yield "]}"

    def _rows_of(self, part: str) -> Iterator[list[str]]:
        return decimal_rows(self.matrix, part, self.places, self.bits)


def check_target(path: PathLike, size: int = 0, *, overwrite: bool = False) -> str:
    """Fail now if balls could not be saved under this name, and return its suffix."""
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(f"cannot tell the format of {path}. End its name in {', '.join(SUFFIXES)}.")
    check_writable(path, size, overwrite=overwrite)
    return suffix


def save_balls(
    result: Any, path: PathLike, convention: str | None = None, *, overwrite: bool = False
) -> Fraction:
    """Save a ket, an Arb matrix or any array of balls, and bound the distance of the file from the truth.

    That is the L2 distance for a ket, and else the largest of an entry. Only a ket takes a `convention`.
    Proof: proofs/saving.md#saved-balls.
    """
    suffix = check_target(path, overwrite=overwrite)
    if not isinstance(result, Ket):
        if convention is not None:
            raise InputError("an array is saved as it is. Give the convention to the function that made it")
        return _save_array(as_ball_array(result, "what is saved"), path, {}, overwrite)
    convention = convention or "standard"
    if suffix != ".npy":
        fields = {"spin": str(result.spin), "convention": convention.lower()}
        largest = _save_array(result.amplitudes(convention), path, fields, overwrite)
        return largest * (isqrt(int(2 * result.spin)) + 1)
    array, distance = amplitudes_of(result).doubles()
    with replacing(path, overwrite=overwrite) as file:
        write_array(file, array[::-1] if is_downward(convention) else array)
    return distance


def save_matrix(
    text: Decimals,
    path: PathLike,
    shape: tuple[int, ...] | None = None,
    *,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Fraction:
    """Save a matrix, and bound the distance of any true entry from the file's. NumPy's files take `shape`."""
    suffix, matrix = check_target(path, overwrite=overwrite), text.matrix
    shape = (matrix.nrows(), matrix.ncols()) if shape is None else shape
    with replacing(path, overwrite=overwrite) as file:
        if suffix == ".npy":
            array, radius = doubles(matrix, _DOUBLE_BITS, progress)
            write_array(file, array.reshape(shape))
            return radius
        if suffix == ".npz":
            return _write_pairs(file, frozen(matrix, progress).map(lambda x: x.reshape(shape)), suffix)
        count = matrix.nrows() * (len(text.parts) if suffix == ".json" else 1)
        _write_lines(file, text.csv_lines() if suffix == ".csv" else text.json_lines(), count, progress)
    return text.radius


def frozen(matrix: arb_mat | acb_mat, progress: Progress) -> Pairs:
    """Round the entries of a matrix to pairs of doubles, as one flat array."""
    entries, pieces = objects(matrix.entries()), []
    for start in range(0, len(entries), 10_000):
        pieces.append(to_pairs(entries[start : start + 10_000], isinstance(matrix, acb_mat)))
        progress("writing", start / len(entries))
    return joined(pieces)


def _save_array(balls: BallArray, path: PathLike, fields: dict[str, Any], overwrite: bool) -> Fraction:
    """Text has a row for each index of the leading axes, and a row for each entry of a vector."""
    if not balls.size or not balls.radius.is_finite():
        raise InputError("there is nothing to save: the array is empty, or a ball of it is not finite")
    radius = upper(balls.radius)
    bits = min(-floor_log2(radius) - 1, _MOST_BITS) if radius else _DOUBLE_BITS
    if (suffix := Path(path).suffix.lower()) in (".npy", ".npz"):
        if not np.isfinite(np.asarray(balls)).all():
            raise InputError(f"an entry is too large for the doubles of {path}. Scale the array first")
    elif bits < 1:
        raise InputError(f"a ball is too wide for the fixed decimal places of {path}. Save it as .npz")
    if (pairs := pairs_of(balls)) and suffix in (".npy", ".npz"):
        with replacing(path, overwrite=overwrite) as file:
            return _write_pairs(file, Pairs(*normalised(pairs.high, pairs.low), pairs.radius), suffix)
    rows = balls_of(balls).reshape(-1, balls.shape[-1] if balls.ndim > 1 else 1).tolist()
    matrix = acb_mat(rows) if balls.is_complex else arb_mat(rows)
    text = Decimals(matrix, max(1, bits * 3 // 10), bits, fields | {"shape": list(balls.shape)})
    return save_matrix(text, path, balls.shape, overwrite=overwrite)


def _write_pairs(file: BinaryIO, pairs: Pairs, suffix: str) -> Fraction:
    """A .npy file has the high parts alone. Proof: proofs/saving.md#saved-balls."""
    missed = pairs.radius
    if suffix == ".npy":
        missed = ends(Pairs(abs(pairs.low.real), abs(pairs.low.imag), missed), 1)
    if not np.isfinite(missed).all():
        raise InputError("a radius is too large for a double. Scale the array first")
    if suffix == ".npy":
        write_array(file, pairs.high)
    else:
        np.savez(file, high=pairs.high, low=pairs.low, radius=pairs.radius)
    return Fraction(float(missed.max()))


def _write_lines(file: BinaryIO, lines: Iterable[str], count: int, progress: Progress) -> None:
    for done, line in enumerate(lines):
        file.write(f"{line}\n".encode())
        progress("writing", min(1.0, done / count))
