"""Simple things that a result may hold where it is wrong: zeros, a multiple of the truth, or other entries.

Each is fitted in floats, and then proven.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, combinations
from math import floor, log10, pi, prod, sqrt
from typing import Any

import numpy as np

from ktexact.exact.arrays import Indices, Mask
from ktexact.oracle.judge.axes import Axis
from ktexact.oracle.judge.departure import ByPlace, Departure, Model, Region, View, sampled
from ktexact.oracle.judge.fitting import angle_spellings, fitted_turns

Claims = Iterator[tuple[str, Model]]  # statements, each with the model that would prove it
Move = Callable[[Indices, Indices], Any]  # from places in runs, and their lengths, to the sources

_SLANT = 0.6180339887  # of the line on which complex numbers are sorted
_FEWEST = 3  # entries or labels that are not negligible; fewer would fit by chance
_SHOWN = 4  # factors
_SQUARES = {"2": 2, "pi": pi, "2 pi": 2 * pi, "4 pi": 4 * pi}
_CONSTANTS = {"2 pi": 2 * pi, "4 pi": 4 * pi, "pi": pi} | {f"sqrt({n})": sqrt(x) for n, x in _SQUARES.items()}
_PARTS: dict[str, Callable[[Any], Any]] = {
    "the conjugate of the truth": np.conj,
    "the real part of the truth": np.real,
    "the imaginary part of the truth": np.imag,
    "the absolute value of the truth": np.abs,
}


class Patterns:
    """The patterns that are sought in some entries, which hold all the wrong ones, or by default in all.

    Proof: proofs/oracle.md#fitted
    """

    def __init__(self, view: View, inside: Mask | None = None) -> None:
        departure, self._axes, self._name, self._unit = view.departure, view.axes, view.name, view.unit
        self._all = departure
        self._inside = inside = np.ones(len(departure.sizes), bool) if inside is None else inside
        self._wrong = departure.some_wrong
        self._sample = np.union1d(sampled(inside), self._wrong)
        self._telling = departure.exceeding(self._sample, 1000)

    def first(self, *claims: Claims) -> str | None:
        """Give the first statement that is proven."""
        proven = (text for text, model in chain(*claims) if self._all.fits(self._inside, model, self._sample))
        return next(proven, None)

    def zeros(self) -> Claims:
        if (abs(self._all.got(self._wrong)) <= self._all.allowed(self._wrong, 0.0)).all():
            yield "the result is zero", Model(lambda places: 0)

    def offset(self) -> Claims:
        """Yield the truth plus one number."""
        errors = self._all.errors(self._sample)
        is_even = (abs(errors - errors.mean()) <= 2 * self._all.allowed(self._sample)).all()
        if self._unit == 1 and len(errors) >= _FEWEST and is_even and 1e-300 < abs(errors.mean()) < 1e300:
            for text, value in _spellings(complex(errors.mean())):
                yield f"the result is the truth plus {text}", Model(offset=value)

    def constant(self, fewest: int = _FEWEST) -> Claims:
        """Yield the factor alone."""
        yield from self._multiples(Model(), fewest)
        if fewest < _FEWEST and len(self._telling):
            yield "-1", Model(lambda places: -1)

    def parts(self) -> Claims:
        is_complex = self._all.true(self._telling).imag.any()
        for words, part in list(_PARTS.items())[0 if is_complex else -1 :] if len(self._telling) else ():
            yield f"the result is {words}", Model(part=part)
            for text, model in self._multiples(Model(part=part)):
                yield f"the result is {text} times {words}", model

    def forms(self) -> Claims:
        """Yield a constant times one of an axis's own factors, such as (-1)^l."""
        for axis in self._axes:
            if axis.forms and len(np.unique(self._labels(axis, self._telling))) >= _FEWEST:
                for words, form in axis.forms.items():

                    def factor(places: Indices, axis: Axis = axis, form: Any = form) -> Any:
                        return np.nan_to_num(form(self._labels(axis, places)), posinf=0, neginf=0)

                    title = "a sign that alternates" if words.startswith("(-1)") else "a factor that varies"
                    for text, model in self._multiples(Model(factor)):
                        times = {"1": "", "-1": "-"}.get(text, f"{text} times ") + words
                        yield f"{title} with the {axis.noun}: the result is {times} times the truth", model

    def turns(self) -> Claims:
        """Yield exp(i m angle), which a shift in phi puts on each order."""
        for axis in (x for x in self._axes if x.noun == "order" and x.values.dtype.kind == "i"):
            places = self._telling[self._labels(axis, self._telling) != 0]
            orders, ratios = self._labels(axis, places), self._all.got(places) / self._all.true(places)
            for angle in fitted_turns(orders, ratios, abs(self._all.true(places))) if len(places) > 1 else ():
                for text, value in angle_spellings(angle):

                    def factor(places: Indices, axis: Axis = axis, value: float = float(value)) -> Any:
                        return np.exp(1j * value * self._labels(axis, places))

                    words = f"each complex order m has the factor exp(i m a), for a = {text}"
                    yield f"a shift in phi: {words}", Model(factor)

    def factors_by_label(self) -> Claims:
        """Yield a factor that depends on one label alone, if several entries show it for most labels."""

        def fitted(axis: Axis, places: Indices) -> tuple[Any, Any, Model]:
            labels, groups = np.unique(self._labels(axis, places), return_inverse=True)
            true = abs(self._all.true(places))
            largest = np.zeros(len(labels))
            np.maximum.at(largest, groups, true)
            chosen = np.zeros(len(labels), int)
            chosen[groups[true == largest[groups]]] = places[true == largest[groups]]
            factors = self._all.got(chosen) / self._all.true(chosen)

            def factor(places: Indices) -> Any:
                k = np.searchsorted(labels, own := self._labels(axis, places)).clip(max=len(labels) - 1)
                return np.where(labels[k] == own, factors[k], 1)

            return labels, factors, Model(factor)

        for axis in self._axes if len(self._telling) > _FEWEST else ():
            labels, factors, model = fitted(axis, self._telling)
            places, own = self._telling, model.factor(self._telling)
            misfit = abs(own * self._all.true(places) - self._all.got(places)) / np.maximum(abs(own), 1)
            is_likely = (misfit <= 4 * self._all.allowed(places)).all() and labels.dtype != bool
            if is_likely and 1 < len(labels) <= 0.75 * len(places):
                labels, factors, model = fitted(axis, self._all.exceeding(np.flatnonzero(self._inside), 1000))
                listed = (
                    f"{_rounded(f, 5 if abs(f - 1) > 1e-4 else 12)[0]} at {x}"
                    for f, x in zip(factors[:_SHOWN], labels, strict=False)
                )
                words = ", ".join(listed) + ", and so on" * (len(labels) > _SHOWN)
                yield f"a factor that depends only on the {axis.noun}{axis.along}: about {words}", model

    def moves(self) -> Claims:
        """Yield true entries from other places: along one axis of the array, or with its axes swapped."""
        shape = self._all.shape
        worst = int(self._wrong[np.argmax(self._all.sizes[self._wrong])])
        if not self._unit or next(self.zeros(), None):  # any zero would do as their source
            return
        for k in np.flatnonzero(np.array(shape) > 1):
            yield from self._moves_along(int(k), worst)
        for one, other in combinations(range(len(shape)), 2):
            yield f"axes {one} and {other} swapped", Model(source=_swapping(shape, one, other))

    def _moves_along(self, k: int, worst: int) -> Claims:
        """Move whole slices, or those within each run of a label, as the orders within a degree."""
        shape, stride = self._all.shape, prod(self._all.shape[k + 1 :])
        here = worst // stride % shape[k]
        line = tuple(length if axis == k else 1 for axis, length in enumerate(shape))
        own = [x for x in self._axes if x.shape_within(shape) == line]
        labelled = [(x, np.ravel(x.values)) for x in own if x.values.dtype.kind in "iU" and not x.of]
        matches = np.flatnonzero(self._is_near(slice(worst - here * stride, None, stride), worst, shape[k]))

        def source(edges: Indices, move: Move, places: Indices) -> Indices:
            line = places // stride % shape[k]
            run = np.searchsorted(edges, line, "right") - 1
            own, lengths = line - edges[run], edges[run + 1] - edges[run]
            moved = move(own, lengths)
            return np.asarray(places + np.where(moved < lengths, moved - own, 0) * stride)

        runs = [("", np.array([0, shape[k]]))]
        for axis, labels in labelled:
            if 0 < np.count_nonzero(changes := labels[1:] != labels[:-1]) < 0.75 * shape[k] - 1:
                runs.append((f", within each {axis.noun}", np.flatnonzero(np.r_[True, changes, True])))
        for within, edges in runs:
            start, end = edges[np.searchsorted(edges, here, "right") + np.array([-1, 0])]
            others = (matches[(start <= matches) & (matches < end)][:_SHOWN] - start).tolist()
            for axis, names in ((x, labels[start:end]) for x, labels in labelled):
                if len(np.unique(names[:1000])) == len(names[:1000]) > 1:
                    for words, move in _line_moves(axis, names, int(here - start), others, bool(within)):
                        yield words + within, Model(source=partial(source, edges, move))
                    break

    def _is_near(self, line: slice, place: Any, count: int) -> Mask:
        """Find, among the first so many true entries of a slice, those that the result at `place` may be."""
        got, step = self._all.got(place), line.step or 1
        true = self._all.true(slice(line.start, line.start + (count - 1) * step + 1, step))
        return np.asarray(abs(true - got) <= self._all.allowed(place, got))

    def shuffles(self) -> Claims:
        """Yield true entries from anywhere, unless they lie so densely that any number would be near one."""
        got, few = self._all.got, self._wrong[self._all.got(self._wrong) != 0][:8]
        if not (self._unit and len(few)) or not all(
            self._is_near(slice(0, None), k, len(self._inside)).any() for k in few
        ):
            return
        true = self._all.true(slice(None))
        order = np.argsort(keys := true.real + _SLANT * true.imag)
        middles = (keys[order[1:]] + keys[order[:-1]]) / 2

        def nearest(values: Any) -> Any:
            return order[np.searchsorted(middles, values.real + _SLANT * values.imag)]

        others = got(few) * (1 - _SLANT / 10)
        if (abs(true[nearest(others)] - others) > 10 * self._all.allowed(few, others)).all():
            example = f"{self._name(few[0])} holds the value of {self._name(nearest(got(few[0])))}"
            yield f"right values in wrong places: {example}", Model(source=lambda at: nearest(got(at)))

    def signs(self) -> Claims:
        """Yield the truth with any signs or phases."""

        def phases(places: Indices) -> Any:
            return np.exp(1j * (np.angle(self._all.got(places)) - np.angle(self._all.true(places))))

        words = "the absolute values are right, and only {} are wrong"
        if len(self._telling):
            yield words.format("signs"), Model(lambda places: np.where(phases(places).real < 0, -1, 1))
            yield words.format("phases"), Model(phases)

    def _labels(self, axis: Axis, places: Indices) -> Any:
        return axis.at(self._all.shape, places)

    def _multiples(self, model: Model, fewest: int = _FEWEST) -> Claims:
        """Fit one more factor to a model, and yield it in ever more digits."""
        places, allowed = self._telling, self._all.allowed(self._telling)
        factors, got = model.factor(places), self._all.got(places)
        true = factors * model.part(self._all.true(places))
        if np.count_nonzero(true) < fewest or not (abs(got) > 1000 * self._all.allowed(places, 0.0)).any():
            return
        scale = allowed * np.max(abs(true) / allowed)
        best = complex(np.vdot(true / scale, got / scale) / np.vdot(true / scale, true / scale))
        slack = 4 * allowed * np.maximum(np.abs(best * factors), 1) + 1e-14 * abs(got)
        if 1e-300 < np.abs(best) < 1e300 and (abs(got - best * true) <= slack).all():
            for text, value in _spellings(best):
                yield text, model._replace(factor=partial(_times, value, model.factor))


def _times(value: complex, factor: ByPlace, places: Indices) -> Any:
    return value * factor(places)


def simple_fit(view: View, region: Region) -> list[str]:
    """Give the simplest pattern: of the whole result, of the region of the error, or of the wrong entries."""
    departure = view.departure
    if len(departure.sizes) == 1 or not departure.wrong.any():
        return []
    whole = Patterns(view)
    if text := whole.first(
        whole.zeros(), whole.forms(), whole.parts(), whole.turns(), whole.moves(), whole.offset()
    ):
        return [text]
    if view.in_complex:
        turned = Patterns(view.in_complex)
        if text := turned.first(turned.turns()):
            return [text]
    words = region.only() if region.parts else "only some entries are wrong"
    for mask in [*[region.mask] * bool(region.parts), departure.wrong]:
        part, is_region = Patterns(view, mask), mask is region.mask
        if text := part.first(part.constant(2)):
            return [
                f"{words}, by a factor of {text}" if is_region else f"{words}. Each is {text} times the truth"
            ]
        by_label = part.factors_by_label() if is_region else iter(())
        if text := part.first(
            part.zeros(), part.parts(), part.forms(), part.moves(), part.offset(), by_label
        ):
            return [f"{words}. {'There' if is_region else 'In the wrong ones'}, {text}"]
    text = whole.first(whole.factors_by_label(), whole.signs(), whole.shuffles())
    return [text] if text else []


def constant_factor(departure: Departure) -> list[str]:
    """Give the one factor by which the whole result is off, if there is one."""
    whole = Patterns(View(departure, [], str))
    factor = whole.first(whole.constant())
    return [f"a constant factor: the result is {factor} times the truth"] if factor else []


def _line_moves(
    axis: Axis, names: Any, here: int, others: Sequence[int], is_one: bool
) -> Iterator[tuple[str, Move]]:
    """Yield moves along a run that has these labels, and whose result at `here` equals the true `others`.

    If it `is_one` of several, whose labels may differ, entries are named by their places in it.
    """
    named, labels = (
        (Axis("place", 0, along=f" among {axis.some()}"), np.arange(len(names))) if is_one else (axis, names)
    )

    def rolling(shift: int) -> Move:
        return lambda own, lengths: (own + shift) % lengths

    def fixing(sources: dict[int, int], default: int | None) -> Move:
        return lambda own, _: np.select(
            [own == k for k in sources], [*sources.values()], own if default is None else default
        )

    words = "in a Fourier transform's order: 0 and the positive ones, and then the negative ones"
    if axis.noun == "order" and names[0] + names[-1] == 0:
        yield f"the result has the orders {words}", lambda own, n: (own + n // 2) % n
    if axis.noun == "order" and (names[0], names[-1]) == (0, -1):
        words = f"the orders were asked for {words}, but the result has them upward"
        yield words, lambda own, n: (own - n // 2) % n
    for other in others:
        yield f"each holds the value of {named.one(labels[other])}", fixing({here: other}, other)
    yield f"{axis.some()} are in reverse order", lambda own, lengths: lengths - 1 - own
    for other in others:
        both = " and ".join(map(str, labels[sorted([here, other])]))
        yield f"{named.some('', both)} are swapped", fixing({here: other, other: here}, None)
        shift = (other - here + len(names) // 2) % len(names) - len(names) // 2
        words = f"{abs(shift)} {'after' if shift > 0 else 'before'} its own"
        yield f"{axis.some()} are shifted: each holds the value that is {words}", rolling(shift)


def _swapping(shape: tuple[int, ...], one: int, other: int) -> ByPlace:
    """Give each entry's source, if the true array had two axes swapped and was then read in its old shape."""
    order = list(range(len(shape)))
    order[one], order[other] = other, one

    def source(places: Indices) -> Any:
        index = np.unravel_index(places, [shape[k] for k in order])
        return np.ravel_multi_index([index[k] for k in order], shape)

    return source


def _spellings(factor: complex) -> Iterator[tuple[str, complex]]:
    """Texts for about this factor, each with the number that it says: constants, then ever more digits.

    Proof: proofs/oracle.md#fitted
    """
    sign = -1 if factor.real < 0 else 1
    for name, value in _CONSTANTS.items():
        for text, size in ((name, value), (f"1/({name})" if name[0].isdigit() else f"1/{name}", 1 / value)):
            if abs(factor - sign * size) < 1e-3 * size:
                yield f"{sign * size:.10g} = {'-' * (sign < 0)}{text}", sign * size
    yield from (_rounded(factor, digits) for digits in range(17))


def _rounded(factor: complex, digits: int) -> tuple[str, complex]:
    """Keep so many digits after the first."""
    places = digits - floor(log10(abs(factor) or 1))
    re, im = (round(float(x), places) + 0.0 for x in (factor.real, factor.imag))
    real, imag = repr(re).removesuffix(".0"), f"{im:+}".removesuffix(".0")
    return f"({real}{imag}i)" if im else real, complex(re, im) if im else re
