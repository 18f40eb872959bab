"""What a known mistake is, and the ways to make one. `usual.py` has those that several operations share.

A mistake changes the parameters of the problem that was solved, the way the result is to be read, or the
true array itself.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from operator import neg
from typing import Any, NamedTuple

import numpy as np

from ktexact.exact.arrays import Floats
from ktexact.exact.numbers import ZERO, Exact
from ktexact.oracle.judge.rows import nearest_float
from ktexact.special.accuracy import objects
from ktexact.special.arguments import as_exact

_FEW = 1000  # arguments, up to which a mistake changes them exactly


class Edit(NamedTuple):
    """A change to the right array: its entries are moved about, and then multiplied."""

    arrange: Callable[[Any], Any]  # works on an array of any type
    factors: Callable[[Any], Any] | None  # from the parameters: signs or real balls that broadcast to it


@dataclass(frozen=True)
class Reading:
    """What to undo in the result before it is compared."""

    conjugated: bool = False
    phase: bool = False
    reversed: bool = False
    normalization: str | None = None

    @property
    def is_scaled(self) -> bool:
        """Whether an array's entries are multiplied by factors."""
        return self.phase or self.normalization is not None


@dataclass(frozen=True)
class Variant:
    """A problem as a mistaken code solved it. `edits` change its true array."""

    parameters: Any
    reading: Reading = Reading()
    edits: tuple[Edit, ...] = ()


@dataclass(frozen=True)
class Mistake:
    """Two mistakes of one family are never paired.

    A `decisive` one can only happen at unusual arguments, and others may give the same numbers there by
    chance. Where it fits, those are left out. A `harmless` one is no fault where it cannot be seen, and so
    is no blind spot.
    """

    name: str
    family: str
    apply: Callable[[Variant], Variant]
    decisive: bool = False
    harmless: bool = False

    def then(self, other: "Mistake") -> "Mistake":
        """Make one mistake, with this name and family, of this change followed by the other's."""
        return replace(self, apply=lambda variant: other.apply(self.apply(variant)))


def varied(parameters: Any, **changes: Any) -> Any:
    """Copy a problem's parameters, with some of them changed."""
    other = copy(parameters)
    vars(other).update(changes)
    return other


def solving(name: str, family: str, changes: Callable[[Any], dict[str, Any]]) -> Mistake:
    """The code solved another problem: `changes` takes the parameters, and gives those that differ."""
    return Mistake(
        name, family, lambda v: replace(v, parameters=varied(v.parameters, **changes(v.parameters)))
    )


def setting(name: str, family: str, *, harmless: bool = False, **values: Any) -> Mistake:
    """The code solved the problem whose parameters have these values."""
    return replace(solving(name, family, lambda _: values), harmless=harmless)


def altering(name: str, family: str, change: Callable[[Any], Any], *fields: str) -> Mistake:
    """The code changed each of these parameters by one function. An array stays one, even with no axes."""

    def altered(value: Any) -> Any:
        return np.asarray(change(value)) if isinstance(value, np.ndarray) else change(value)

    return solving(name, family, lambda p: {field: altered(getattr(p, field)) for field in fields})


def swapping(name: str, family: str, **partners: str) -> Mistake:
    """The code exchanged each of these parameters with its partner."""
    sources = partners | {other: one for one, other in partners.items()}
    return solving(name, family, lambda p: {field: getattr(p, x) for field, x in sources.items()})


def mapping(
    name: str, family: str, fields: Sequence[str], change: Callable[[Exact], Exact], *, is_linear: bool = True
) -> Mistake:
    """The code changed every number of these parameters in one way.

    A large array of doubles takes a change a x + b in doubles, as the code itself would have.
    """

    def apply(value: Any) -> Any:
        if not (is_linear and isinstance(value, np.ndarray) and value.dtype != object and value.size > _FEW):
            return changed(change, value)
        at_zero, at_one = change(ZERO), change(Exact.of(1))
        return approximate(at_one - at_zero) * value + approximate(at_zero)

    return altering(name, family, apply, *fields)


def negating(name: str, family: str, *fields: str) -> Mistake:
    """The code took the other sign for these parameters."""
    return altering(name, family, neg, *fields)


def zeroing(name: str, family: str, *fields: str) -> Mistake:
    """The code took these parameters to be 0."""
    return mapping(name, family, fields, lambda _: ZERO)


def misreading(name: str, family: str, **changes: Any) -> Mistake:
    """The code gave its result in another convention, which a `Reading` with these fields undoes."""
    return Mistake(name, family, lambda v: replace(v, reading=replace(v.reading, **changes)))


def rearranging(name: str, family: str, arrange: Callable[[Any], Any]) -> Mistake:
    """The code put the right entries in other places. Only an `ArrayProblem` takes this, and `scaling`."""
    return Mistake(name, family, lambda v: replace(v, edits=(*v.edits, Edit(arrange, None))))


def scaling(name: str, family: str, factors: Callable[[Any], Any]) -> Mistake:
    """The code multiplied the right entries. `factors` takes the parameters, at a working precision."""
    return Mistake(name, family, lambda v: replace(v, edits=(*v.edits, Edit(np.asarray, factors))))


def changed(change: Callable[[Exact], Any], value: Any) -> Any:
    """Apply it to one exact number, or to every number of an array of them."""
    if isinstance(value, Exact):
        return change(value)
    return objects(map(cache(change), as_exact(value).flat)).reshape(value.shape)


def approximate(value: Exact) -> float:
    rational = value.rational()
    return float(value) if rational is None else nearest_float(rational)


def doubles(value: Any) -> Floats:
    """Round one exact number, or an array of them."""
    is_plain = isinstance(value, np.ndarray) and value.dtype != object
    return np.asarray(value if is_plain else changed(approximate, value), float)
