"""How a failing result departs from the truth, entry by entry, and where.

A pattern is sought on a sample of the entries. What is said of it is then proven on all of them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from ktexact.exact.arrays import Floats, Indices, Mask
from ktexact.oracle.judge.axes import Axis, Cover, covers
from ktexact.oracle.judge.distance import Comparison, compare, residual
from ktexact.oracle.judge.in_doubles import TINY
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.rows import ScaledRows, nearest_float

ROUNDINGS = 2.0**-49  # a relative margin for the few roundings of one entry
_MARGIN = 1 + 2.0**-20  # on every bound of an error, for the roundings of sums and quotients
_SAMPLE = 2000  # entries
_PIECE = 1 << 15
_FEW = 200_000  # entries, past which a mere remark is not worth a pass over them all
_STEPS = 3  # by which a region is narrowed
_ENOUGH = 0.39  # the share of the right entries that a step must leave out

ByPlace = Callable[[Any], Any]  # gives something for some places, or a slice, of the flattened result


class Model(NamedTuple):
    """What a result may hold in place of the truth: `factor` times `part` of the true entry at `source`.

    `offset` is then added. `part` must not enlarge a distance, as the conjugate and the real part do not.
    """

    factor: ByPlace = lambda places: 1
    part: Callable[[Any], Any] = np.asarray
    source: ByPlace | None = None
    offset: complex = 0


@dataclass(frozen=True, eq=False)
class Departure:
    """The result, the truth, their difference and its modulus as doubles, right up to a few roundings.

    Besides, the last two may be off by `blur`, and the first two by `value_blur`. If errors are `summed` in
    L2, each may be off by `radius` more in that norm. Only the moduli are held whole, in a flat array.
    `limit` is not relative to any norm. Proof: proofs/oracle.md#fitted
    """

    shape: tuple[int, ...]
    got: ByPlace
    true: ByPlace
    errors: ByPlace
    sizes: Floats
    blur: Floats
    value_blur: ByPlace
    radius: float
    limit: Limit
    summed: bool

    @classmethod
    def of(
        cls,
        got: ScaledRows,
        true: ScaledRows,
        answer: Any,
        limit: Limit,
        summed: bool,
        known: Comparison | None,
    ) -> "Departure":
        """Round a result and its reference. Their comparison is made unless it is `known`."""
        count, shape = answer.count, answer.finite.shape or (1,)
        known = known or compare(got, true, count, summed=summed)
        if np.ndim(known.blur) and (one := got.pairs) and (other := true.pairs):
            values: tuple[ByPlace, ByPlace, ByPlace] = (
                lambda at: one.high[at] + one.low[at],
                lambda at: other.high[at] + other.low[at],
                lambda at: (one.high[at] - other.high[at]) + (one.low[at] - other.low[at]),
            )
            blur = known.blur
        else:
            result, truth = (np.concatenate([x.row(k).values() for k in range(count)]) for x in (got, true))
            values = result.__getitem__, truth.__getitem__, residual(got, true, range(count)).__getitem__
            blur = np.broadcast_to(0.0 if summed else known.blur, answer.finite.size)
        radius = nearest_float(got.radius + true.radius) if summed else 0.0
        return cls(shape, *values, known.differences, blur, blur.__getitem__, radius, limit, summed)

    @classmethod
    def of_doubles(cls, got: Any, true: Any, limit: Limit) -> "Departure":
        """Take two arrays as exact, to be compared entry by entry."""
        errors, blur = (got - true).ravel(), np.zeros(got.size)
        values = got.ravel().__getitem__, true.ravel().__getitem__, errors.__getitem__
        return cls(got.shape, *values, abs(errors), blur, blur.__getitem__, 0, limit, False)

    @cached_property
    def _absolute(self) -> Floats:
        limit = self.limit
        share = limit.weights.times(limit.absolute) if limit.weights else nearest_float(limit.absolute)
        return np.broadcast_to(np.minimum(share, 1e308), self.sizes.shape)

    def allowed(self, places: Any, true: Any = None, growth: Any = 1, blur: Any = 0) -> Any:
        """Give the error that is allowed at these places, or would be if the truth were `true` +- `blur`."""
        limit, allowed = self.limit, self._absolute[places] * growth
        if not (limit.relative or limit.underflow or limit.floor):
            return allowed
        true, blur = (self.true(places), self.value_blur(places)) if true is None else (true, blur)
        size, blur = np.minimum(abs(true), 1e308), blur * _MARGIN
        allowed = allowed + float(limit.relative) * np.maximum(size / _MARGIN - blur, 0)
        underflows = size * _MARGIN + blur < float(limit.underflow)
        return np.maximum(allowed, np.where(underflows, float(2 * limit.underflow), float(limit.floor)))

    def exceeding(self, places: Indices, times: float = 4) -> Indices:
        """Keep the places whose true entries are so many times larger than their absolute limit."""
        return np.compress(abs(self.true(places)) > times * self.allowed(places, 0.0), places)

    def right(self, inside: Mask) -> Indices:
        """Sample those of some entries that pass, and that a zero would not pass for."""
        return self.exceeding(sampled(inside & ~self.wrong))

    @cached_property
    def _shares(self) -> Any:
        """Bound each entry's error, as a share of what is allowed."""
        pieces = (slice(start, start + _PIECE) for start in range(0, len(self.sizes), _PIECE))
        return np.concatenate([_share(self.sizes[at] + self.blur[at], self.allowed(at)) for at in pieces])

    @cached_property
    def _room(self) -> float:
        """The sum of squares of shares that passes in L2, once the radii have had theirs."""
        return float(max(1 - _share(2 * self.radius, self._absolute[0]), 0) ** 2)

    @cached_property
    def wrong(self) -> Mask:
        """The entries without which the result is proven to pass. In L2 they are the largest errors."""
        if not self.summed:
            return np.asarray(~(self._shares <= 1))
        shares = np.sort(self._shares)
        passing = np.searchsorted(np.cumsum(shares**2), self._room / 2)
        return np.asarray(~(self._shares < (shares[passing] if passing < len(shares) else np.inf)))

    @cached_property
    def some_wrong(self) -> Indices:
        """A sample of the places that are `wrong`."""
        return sampled(self.wrong)

    @cached_property
    def is_gross(self) -> bool:
        """Whether over a twentieth of the entries are far off, as under a mistake of convention."""
        some = sampled(np.ones(len(self.sizes), bool))
        sizes = abs(self.true(some))
        return bool(np.sum(self.sizes[some] > 0.01 * sizes) > 0.05 * np.count_nonzero(sizes))

    def passes(self, inside: Mask) -> bool:
        """Tell whether these entries, taken alone, are proven to pass."""
        return self._is_within([self._shares[inside]])

    def fits(self, inside: Mask, model: Model, sample: Indices) -> bool:
        """Tell whether the result is proven to pass if the truth of these entries is the model's.

        `inside` holds every wrong entry. The `sample` of its places is tried first.
        """

        def shares(places: Indices) -> Any:
            factor, source = model.factor(places), model.source(places) if model.source else places
            got, values = self.got(places), factor * model.part(self.true(source)) + model.offset
            blur = abs(factor) * (self.value_blur(source) + (self.radius if model.source else 0) + TINY)
            blur = blur + ROUNDINGS * (abs(values) + 2 * abs(model.offset))
            error = abs(got - values) + ROUNDINGS * abs(got) + self.value_blur(places) + blur
            return _share(error, self.allowed(places, values, np.maximum(abs(factor), 1), blur))

        def pieces() -> Iterator[Floats]:
            yield from [self._shares[~inside]] if self.summed else []
            for start in range(0, len(inside), _PIECE):
                yield shares(start + np.flatnonzero(inside[start : start + _PIECE]))

        return self._is_within([shares(sample)]) and self._is_within(pieces())

    def _is_within(self, pieces: Iterable[Floats]) -> bool:
        """Tell whether errors that are these shares of their allowances pass together."""
        squares = []
        for shares in pieces:
            if not (shares <= 1).all():
                return False
            squares.append(float(np.sum(shares**2)) * self.summed)
        return not self.summed or fsum(squares) < self._room


def _share(error: Any, allowed: Any) -> Any:
    """Bound a quotient from above. A subnormal allowance counts as none."""
    return np.where(
        (allowed >= 2.0**-1022) & (error < np.inf), error * _MARGIN / np.minimum(allowed, 1e308), np.inf
    )


def sampled(chosen: Mask) -> Indices:
    """Give the places of a mask, or some of them that follow no pattern but are the same in every run."""
    random = np.random.default_rng(0)
    if len(chosen) > 10 * _SAMPLE:
        tries = np.unique(random.integers(0, len(chosen), 2 * _SAMPLE))
        if len(places := tries[chosen[tries]]) > _SAMPLE / 2:
            return places
    places = np.flatnonzero(chosen)
    return places if len(places) <= _SAMPLE else places[np.unique(random.integers(0, len(places), _SAMPLE))]


class View(NamedTuple):
    """A departure in the terms in which the user holds the result."""

    departure: Departure
    axes: Sequence[Axis]
    name: Callable[[int], str]  # of the entry at a place
    held: Any = True  # a mask of the entries that the result has
    finite: Mask | None = None  # if it is not the answer's own mask
    unit: float | None = 1.0  # by which every entry exceeds the user's number, or None if that varies
    in_complex: Any = None  # the view among complex coefficients, if these are cosines and sines


class Part(NamedTuple):
    """The entries that one phrase names, and other phrases for the same ones."""

    phrase: str
    mask: Mask
    aliases: tuple[str, ...] = ()


class Region(NamedTuple):
    """The entries that lie in all of some parts."""

    parts: tuple[Part, ...]
    mask: Mask

    def only(self, state: str = "wrong", *, aliases: bool = False) -> str:
        """Say that no other entry is wrong."""
        first, *others = (
            x.phrase + f" ({'; '.join(x.aliases)})" * bool(aliases and x.aliases) for x in self.parts
        )
        verb = "are" if first.startswith("the ") else "is"
        return ", and there only ".join([f"only {first} {verb} {state}", *others])


def region_of(
    wrong: Mask, right: Callable[[Mask], Indices], axes: Sequence[Axis], shape: tuple[int, ...]
) -> Region:
    """Find a simple region that holds every wrong entry, and few of the right ones.

    Each step takes the labels that leave out most of the right entries that remain, if that is enough.
    `right` samples those within a mask. Proof: proofs/oracle.md#fitted
    """
    parts: list[Part] = []
    inside, bad = np.ones(len(wrong), bool), sampled(wrong)

    def best(axis: Axis, places: Indices, good: Indices) -> tuple[float, Cover | None]:
        """Score the best cover of these places by the share of the good ones that it leaves out."""
        labels, top, chosen = axis.at(shape, good), _ENOUGH, None
        for cover in covers(axis, own := np.unique(axis.at(shape, places))):
            out = len(good) - int(np.count_nonzero(cover.holds(labels)))
            score = out / len(good) * (0.95 if cover.is_listed else 1) * (0.5 if axis.rank > 0 else 1)
            if score > top and not (cover.is_listed and out < min(len(own), 4)):
                top, chosen = score, cover
        return top, chosen

    while len(parts) < _STEPS and len(good := right(inside)) and len(bad):
        scored = [(*best(axis, bad, good), axis) for axis in axes]
        ranked = sorted((x for x in scored if x[1]), key=lambda x: (-x[0], x[2].rank))
        found: list[Part] = []
        for score, cover, axis in ranked[:3]:
            if found and (score < ranked[0][0] or axis.forms):
                continue
            mask = cover and axis.where(shape, cover.holds)
            if mask is not None and (wrong & ~mask).any():  # the sample missed some labels
                cover = best(axis, np.flatnonzero(wrong), good)[1]
                mask = cover and axis.where(shape, cover.holds)
            if cover and mask is not None and not (wrong & ~mask).any():
                found.append(Part(cover.phrase, mask))
        if not found:
            break
        aliases = tuple(x.phrase for x in found[1:] if (x.mask[good] == found[0].mask[good]).all())
        parts.append(found[0]._replace(aliases=aliases))
        inside = inside & found[0].mask
    return Region(tuple(parts), inside)


def located(view: View, finite: Mask) -> tuple[Region, str | None]:
    """Find where the error lies, and say so. Entries that are not finite come before any others."""
    departure, axes, held = view.departure, view.axes, view.held
    finite, wrong, state = finite.ravel() if view.finite is None else view.finite, departure.wrong, "wrong"
    sure = wrong & (departure.sizes > departure.blur)
    others, right = int(np.count_nonzero(sure & finite & held)), departure.right
    if not finite.all():
        wrong = sure = ~finite
        state, right = "not finite", lambda inside: departure.exceeding(sampled(inside & finite))
    region = region_of(wrong, right, axes, departure.shape)
    count, total = (int(np.count_nonzero(x & held)) for x in (sure, region.mask))
    if len(wrong) == 1 or not count:
        return region, None
    share = f"{count} of {total} entries" if total > 1 else "1 entry"
    text = f"{region.only(state, aliases=True)}: {share}" if region.parts else f"{share} are {state}"
    if not finite.all():
        rest = "; the rest pass" * (bool(finite.any()) and departure.passes(finite))
        return region, text + (f"; {others} finite ones are wrong too" if others else rest)
    return region, text + _one_part(departure)


def _one_part(departure: Departure) -> str:
    """Say if only the real or only the imaginary parts of complex entries are wrong."""

    def passes(part: Callable[[Any], Any], at: Any) -> bool:
        error = abs(part(departure.errors(at))) + ROUNDINGS * departure.sizes[at] + departure.blur[at]
        return departure._is_within([_share(error, departure.allowed(at))])

    if len(departure.sizes) <= _FEW and departure.true(departure.some_wrong).imag.any():
        for name, other in (("imaginary", np.real), ("real", np.imag)):
            if passes(other, departure.some_wrong) and passes(other, slice(None)):
                return f", in their {name} parts alone"
    return ""
