"""The cases that one adapter can be asked in one operation, and how to draw them."""

import math
from bisect import bisect_right
from collections import defaultdict
from itertools import product
from random import Random
from typing import Any

from ktexact.oracle.adapters.greeting import Greeting, Variant
from ktexact.oracle.audit import values
from ktexact.oracle.audit.asking import refusal
from ktexact.oracle.audit.cases import DENSE, INPUTS, Case, whole_or_half
from ktexact.oracle.hard_cases import hard_cases
from ktexact.oracle.operations import OPERATIONS
from ktexact.oracle.operations.case_grids import grid_word
from ktexact.oracle.operations.row import MAX_SIZE, Kind, array_seconds

SIDE_LMAX = 128  # by default, in any but an adapter's main convention
SINGLE_LMAX = 320  # and in single precision beside doubles, whose seeds underflow from about degree 240
FULL_GRIDS = 1024  # the last lmax at which a grid resolves it. Past that a grid has a few rings.
_TOP_SECONDS = 6.0  # what a case may cost at the default top
_LIBRARY_SHARE = 0.25  # of the time that an adapter says it takes, which counts toward a budget
_HALVED = (Kind.SPIN, Kind.PROJECTION, Kind.OFFSET)
_GROWING = (*_HALVED, Kind.DEGREE, Kind.ORDER)  # their range grows with the size
# The multiples of these, modulo 1, leave no large gap in one field or in several together.
_STRIDES = tuple(math.sqrt(prime) % 1 for prime in (2, 3, 7, 13, 19, 29, 43, 53, 71))
_TRIES = 60
_DEAREST = 4  # times the usual cost at its size, for a case that is drawn
_NEAR_EDGE = 0.25  # of the real fields that are drawn
_SHUNNED = 3  # refusals, after which a trait is seldom drawn


def series_of(operation: str) -> list[Case]:
    """Return the series of an audit, each as the case at its largest size."""
    return [Case(operation, fields) for fields in hard_cases(operation).series]


def _traits(case: Case) -> set[Any]:
    """List what an adapter may decline a case for, whatever its size and its angles."""
    traits: set[Any] = {word.partition("_")[0] for word in case.of_kind(Kind.WORD, Kind.INPUT)}
    traits |= {("spin", spin) for spin in case.of_kind(Kind.SPIN_WEIGHT)}
    if (grid := case.grid) and "_" in case.fields["grid"]:
        rings, points = grid.shape[0] > case.size, grid.shape[-1] > 2 * case.size
        traits |= {("rings", rings), ("points", points)} if len(grid.shape) > 1 else {"any nside"}
    return traits


def _judging(case: Case) -> float:
    return case.row.seconds(case.named) if case.row.seconds else array_seconds(case.entries)


class Domain:
    """The cases of one operation that an adapter can be asked, in one precision and convention.

    A case's size is the field that an audit raises, such as the degree. `top` is the largest size, and `step`
    the distance between two sizes.
    """

    def __init__(self, greeting: Greeting, operation: str, variant: Variant, lmax: int | None) -> None:
        self.greeting, self.row, self.variant = greeting, OPERATIONS[operation], variant
        self.is_main = variant == greeting.variants(operation)[0]
        self.lmax_given = lmax
        side = SINGLE_LMAX if variant == (True, None) else SIDE_LMAX
        self.lmax = lmax or (self.row.lmax if self.is_main else min(self.row.lmax, side))
        self.series = [case.varied(*variant) for case in series_of(operation)]
        if lmax and not self.row.counts_steps:  # the longest series goes on as far as is asked
            longest = max(self.series, key=lambda case: case.size)
            self.series[self.series.index(longest)] = longest.at(MAX_SIZE)
        self.top: Any = max(case.size for case in self.series)
        if not self.row.counts_steps:
            limits = self.lmax, greeting.offers[operation], hard_cases(operation).farthest
            reach: float = min(limit for limit in limits if limit is not None)
            sizes = range(1, MAX_SIZE + 1)
            allowed = bisect_right(sizes, reach, key=lambda size: self.usual(size).degree)
            cheap = bisect_right(sizes, _TOP_SECONDS, key=lambda size: _judging(self.usual(size)))
            self.top = min(allowed, max(self.top, cheap))
        self.step = 0.5 if greeting.half_integers and self.row.fields[self.row.size] is Kind.SPIN else 1
        self.reals = {name: kind for name, kind in self.row.fields.items() if kind in values.REAL}
        self.directions = list(filter(None, map(self.names, values.DIRECTIONS)))  # each one's components
        self._taken, self._blame = set[Any](), defaultdict[Any, float](float)
        self.seed(0)

    def seed(self, seed: int) -> None:
        """Start the random draws again from this seed."""
        self.random = Random(f"{self.row.name} {seed}")
        self._shares = [self.random.random() for _ in self.reals]

    def names(self, *kinds: Kind) -> list[str]:
        """List the fields of these kinds, but for the size."""
        return [name for name, kind in self.row.fields.items() if kind in kinds and name != self.row.size]

    def sizes(self) -> list[float]:
        """List every size up to the top."""
        return [whole_or_half(k * self.step) for k in range(int(self.top / self.step) + 1)]

    def takes(self, case: Case) -> bool:
        """Tell whether the case is legal, within the audit's degrees, and one that the adapter offers."""
        in_reach = case.degree <= self.lmax or case.size <= 1
        return in_reach and case.size <= self.top and not case.flaw and not refusal(self.greeting, case)

    def searches(self, case: Case) -> bool:
        """Tell whether the domain takes the case, and it is also fair to ask of any code."""
        return self.takes(case) and case.is_fair(self.greeting.offers[self.row.name])

    def learn(self, case: Case, is_declined: bool) -> None:
        """Note an answer. A refusal is shared among those of the case's traits that no answer has had."""
        traits = _traits(case) - self._taken
        self._taken |= set() if is_declined else traits
        for trait in traits if is_declined else ():
            self._blame[trait] += 1 / len(traits)

    def _is_shunned(self, case: Case) -> bool:
        """Tell whether the case has a trait that the adapter seems always to decline."""
        return bool(self._blame) and any(
            self._blame.get(x, 0) > _SHUNNED for x in _traits(case) - self._taken
        )

    def usual(self, size: float) -> Case:
        """Return the first series' case at about this size. Past its end it has one step, or a few rings."""
        case = self.series[0].at(max(size, self.series[0].smallest))
        if size > self.series[0].size:
            case = case.changed(**{name: min(case.fields[name], 1) for name in self.names(Kind.STEPS)})
        if "grid" in self.row.fields and size > FULL_GRIDS:
            return case.changed(grid=grid_word(case.fields["grid"].partition("_")[0], 4, 5))
        return case

    def seconds(self, case: Case, references: int = 1) -> float:
        """Estimate what a case costs, by a formula and not by a clock, so that an audit repeats exactly."""
        degree, seconds = self.greeting.seconds.get(self.row.name, (1, 0.0))
        library = seconds * ((case.degree + 1) / (degree + 1)) ** 2
        calls = (3e-4 + _LIBRARY_SHARE * library) * (1 + case.batch / 30)
        return calls + references * (0.003 + _judging(case)) if references else calls

    def seconds_at(self, size: float) -> float:
        """Estimate what a usual case of this size costs."""
        return self.seconds(self.usual(size))

    def affordable(self, seconds: float) -> float:
        """Find the largest size at which a case costs at most so many seconds."""
        sizes = [size for size in self.sizes() if size <= FULL_GRIDS or "grid" not in self.row.fields]
        return sizes[max(bisect_right(sizes, seconds, key=self.seconds_at) - 1, 0)]

    def draw(self, size: float, **fixed: Any) -> Case | None:
        """Draw a case of this size with these fields. Successive draws fill the range of the others."""
        start, dearest = self.series[0].at(size), max(_DEAREST * self.seconds_at(size), 0.05)
        may_help = {*self.names(*_GROWING, Kind.SPIN_WEIGHT, Kind.TWIST)} - fixed.keys()
        shunned, is_trial = None, bool(self._blame) and self.random.random() < 0.05
        for attempt in range(_TRIES if may_help else 10):
            if attempt % 4 == 0:
                reals = self._reals()
            others = {name: self._other(name, size) for name in self.names(*Kind)}
            case = start.changed(**(others | reals | fixed)).varied(*self.variant)
            if self.searches(case) and self.seconds(case) <= dearest:
                if is_trial or fixed or not self._is_shunned(case):
                    return case
                shunned = case
        return shunned

    def resized(self, case: Case, size: float) -> Case | None:
        """Move a case to another size. If need be, its orders and other degrees change in proportion."""
        names = self.names(*_GROWING)
        ratio, step = size / (case.size or 1), self.step
        scaled = [round(case.fields[name] * ratio / step) * step for name in names]
        nearby = sorted(product((0, step, -step), repeat=len(names)), key=lambda move: sum(map(abs, move)))
        moves = [[case.fields[name] for name in names]]
        moves += [[whole_or_half(x + d) for x, d in zip(scaled, move, strict=True)] for move in nearby]
        others = (case.at(size).changed(**dict(zip(names, move, strict=True))) for move in moves)
        return next(filter(self.takes, others), None)

    def _reals(self) -> dict[str, float]:
        """Draw the real fields: mostly the next points of an even spread, and at times near an edge."""
        random = self.random
        self._shares = [(share + stride) % 1 for share, stride in zip(self._shares, _STRIDES, strict=False)]
        shares, drawn = dict(zip(self.reals, self._shares, strict=True)), {}
        for name in self.names(*values.RANGES):
            kind, near = self.reals[name], random.random() < _NEAR_EDGE
            drawn[name] = values.near_edge(kind, random) if near else values.spread(kind, shares[name])
        for names in self.directions:
            length = 10 ** (random.choice((0, 1)) * random.uniform(-2, 2))
            parts = values.direction([shares[name] for name in names], length)
            parts = values.flattened(parts, random) if random.random() < _NEAR_EDGE else parts
            drawn |= dict(zip(names, parts, strict=True))
        return drawn

    def _other(self, name: str, size: float) -> Any:
        """Draw a value for a field that is not real."""
        random, kind = self.random, self.row.fields[name]
        if name == "grid" and (size > FULL_GRIDS or random.random() < 0.5):
            rings, points = (round((8 + 3 * size) ** random.random()) for _ in range(2))
            return grid_word(random.choice(self.row.words), rings, points)
        if kind in values.REAL:
            return None
        if kind is Kind.INPUT:
            return random.choice((*INPUTS, *DENSE * 6))
        if kind is Kind.WORD:
            return random.choice(self.row.words)
        if kind is Kind.STEPS:
            return random.choice((random.randint(0, 3), random.randint(1, 3), random.randint(4, 24)))
        if kind is Kind.SPIN_WEIGHT:
            return random.choice((0, 2, random.randint(-3, 3), random.randint(-8, 8)))
        whole = int(size) if random.random() < 0.8 else int((size + 1) * 8 ** random.random())
        small = round((whole + 1) ** random.random()) - 1
        value = random.choice((small, whole - small, random.randint(0, whole), random.randint(0, whole)))
        half = 0.5 * random.randint(0, 1) if kind in _HALVED and self.greeting.half_integers else 0
        sign = 1 if kind in (Kind.DEGREE, Kind.SPIN) else random.choice((1, -1))
        return whole_or_half(sign * (value + half))
