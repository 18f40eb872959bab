"""What follows from the kinds of a problem's arguments: slips that any code may make, and special values."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from math import pi
from typing import Any

import numpy as np

from ktexact.exact.arrays import Floats
from ktexact.exact.numbers import PI, Exact
from ktexact.oracle.judge.declaration import ANGLES, COORDINATES, Kind
from ktexact.oracle.judge.mistakes import Mistake, altering, doubles, mapping, negating, solving

Kinds = Mapping[str, Kind]  # of parameters, by their names

_TURNS = (Kind.POLAR, Kind.AZIMUTH, Kind.ANGLE)
_NEAR = 1e-6  # to a special value, which takes in the float32 that is nearest
_SHIFTS = {"pi": PI, "pi/2": PI / 2, "-pi/2": -PI / 2}
_PLAIN = {  # values at which no two known mistakes agree by chance. For any other angle it is 0.7.
    "alpha": "alpha = 0.3",
    "beta": "beta = 1.1",
    "gamma": "gamma = -0.7",
    "phi": "phi = 0.4",
    "x": "x = 0.3",
    "vectors": "the vector (0.3, -1.1, 0.7)",
    **dict.fromkeys(["matrix", "quaternion"], "the rotation with the Euler angles (0.3, 1.1, -0.7)"),
}


def shifting(name: str, text: str, angle: Exact) -> Mistake:
    """Make the mistake of adding an angle to a parameter. `text` spells the angle."""
    words = f"- {text[1:]}" if text.startswith("-") else f"+ {text}"
    return mapping(f"a shift in {name}: the result is that at {name} {words}", name, [name], angle.__add__)


def slips(p: Any, kinds: Kinds, batched: Mapping[str, int]) -> list[Mistake]:
    """List slips in one argument, which are tried where no known mistake fits.

    `batched` gives the number of axes of one member, for each parameter that may be a batch.
    """
    reals = [name for name, kind in kinds.items() if kind in ANGLES + COORDINATES]
    varying = [x for x in kinds if x in batched and (getattr(p, x) != _member(p, x, batched[x], 0)).any()]
    together = [name for name in varying if name in reals]
    found = [
        _reusing(p, {name: batched[name] for name in names}, end)
        for names in [*([name] for name in varying), *([together] if len(together) > 1 else [])]
        for end in (0, -1)
    ]
    for name, kind in kinds.items():
        if kind in _TURNS:
            found.append(negating(f"the sign of {name}", name, name))
            found += [shifting(name, *x) for x in _SHIFTS.items() if kind is Kind.ANGLE]
        elif kind is Kind.VECTOR and name in batched:
            found += [_mirroring(name, k) for k in range(3)]
        elif kind in (Kind.DEGREE, Kind.ORDER) and name in batched:
            found += [_miscounting(name, step, 0 if kind is Kind.DEGREE else None) for step in (-1, 1)]
            if kind is Kind.ORDER:
                found.append(altering("|m| for m", name, np.abs, name))
    return found


def _member(p: Any, name: str, axes: int, end: int) -> Any:
    """Give the first member of a batch, or with -1 the last."""
    values = getattr(p, name)
    return values[(*[end] * (values.ndim - axes), ...)]


def _reusing(whole: Any, axes: Mapping[str, int], end: int) -> Mistake:
    """The member comes from the whole batch, as the mistake is also applied to a few of it."""
    members = {name: _member(whole, name, count, end) for name, count in axes.items()}
    words = " and ".join(name.removesuffix("s") for name in axes)
    return solving(
        f"the {'last' if end else 'first'} element's {words} used for the whole batch",
        "reused",
        lambda p: {name: np.broadcast_to(x, getattr(p, name).shape).copy() for name, x in members.items()},
    )


def _mirroring(name: str, k: int) -> Mistake:
    return altering(f"the sign of {'xyz'[k]}", name, lambda x: np.where(np.arange(3) == k, -x, x), name)


def _miscounting(name: str, step: int, least: int | None) -> Mistake:
    words = f"the {name} one too {'high' if step > 0 else 'low'}"
    return altering(words, name, lambda x: np.clip(x + step, least, None), name)


def half_turns(kinds: Kinds) -> list[Mistake]:
    """List the shifts of an azimuth by pi, which give the same numbers as the Condon-Shortley phase."""
    azimuths = (name for name, kind in kinds.items() if kind is Kind.AZIMUTH)
    words = "a shift in {} by pi, which no input tells from the Condon-Shortley phase"
    return [replace(shifting(name, "pi", PI), name=words.format(name)) for name in azimuths]


def special_values(p: Any, kinds: Kinds) -> Iterator[tuple[str, str]]:
    """Yield what is special about every member of an argument, and a value that is not."""
    values = {name: doubles(getattr(p, name)) for name, kind in kinds.items() if kind in _TURNS + COORDINATES}
    plain = {name: _PLAIN.get(name, f"{name} = 0.7") for name in values}
    for name, x in values.items():
        reason = _special_angle(name, x) if kinds[name] in _TURNS else _special_point(name, kinds[name], x)
        if reason:
            yield reason, plain[name]
    for one, other in combinations([name for name in values if kinds[name] in _TURNS], 2):
        have_one_size = (abs(abs(values[one]) - abs(values[other])) < _NEAR).all()
        if have_one_size and not _special_angle(one, values[one]):
            yield f"{one} and {other} have one size", f"{plain[one]}, {plain[other]}"


def _special_angle(name: str, angles: Floats) -> str | None:
    quarters = np.round(angles / (pi / 2))
    if not (abs(angles - quarters * (pi / 2)) < _NEAR).all() or abs(quarters).max() > 1e6:
        return None
    words = {0: "0", 1: "pi/2", -1: "-pi/2", 2: "pi", -2: "-pi"}
    if len(each := np.unique(quarters)) > 2 or abs(each).max() > 2:
        return f"{name} is a multiple of pi/2"
    return f"{name} = {' or '.join(words[int(k)] for k in each)}"


def _special_point(name: str, kind: Kind, values: Floats) -> str | None:
    sizes = abs(values)
    if kind is Kind.COSINE:
        return f"{name} = 0, 1 or -1" if (np.minimum(sizes, 1 - sizes) < _NEAR).all() else None
    sizes = sizes.reshape(-1, 9 if name == "matrix" else sizes.shape[-1])
    near, name = _NEAR * sizes.max(1, keepdims=True), name.removesuffix("s")
    if ((sizes <= near).sum(1) >= 2).all():
        of_rotation = "the rotation keeps or flips an axis, as at beta = 0 or pi"
        return "the vector lies on an axis" if name == "vector" else of_rotation
    is_special = (np.diff(np.sort(sizes), prepend=0) <= near).any(1).all()
    return f"the {name} has a zero, or two numbers of one size" if is_special else None


def caveat(count: int, special: list[tuple[str, str]], advice: str) -> str | None:
    """Say that an input cannot tell so many mistakes apart, and which would. `advice` is for any input."""
    advice *= count > 1
    if not special:
        return f"This input cannot tell these apart. {advice}" if advice else None
    reasons, plain = (", ".join(words) for words in zip(*special, strict=True))
    these = "these mistakes from one another, or" if count > 1 else "this mistake"
    return (
        f"This input is special ({reasons}), so it cannot tell {these} from a fault that shows only there. "
        f"Try {plain}. {advice}"
    ).strip()
