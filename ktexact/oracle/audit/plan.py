"""The cases that are chosen before any answer is seen. Each function is one stage of an audit."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, cycle, product
from math import pi
from random import Random
from typing import Any

from ktexact.oracle.adapters.protocol import LAYOUTS
from ktexact.oracle.audit import values
from ktexact.oracle.audit.cases import DENSE, INPUTS, Case, whole_or_half
from ktexact.oracle.audit.domain import FULL_GRIDS, Domain
from ktexact.oracle.hard_cases import HARD_DEGREES
from ktexact.oracle.operations.case_grids import HEALPIX, grid_word
from ktexact.oracle.operations.row import Kind

# The sizes at which each series is tried.
RUNGS = (*range(25), 32, 48, 64, 100, 150, 250, 500, 1000, 2000)
_SMALL_SIZES = (3, 2, 5, 8, 7, 4, 1)
_HARD_SECONDS = 0.25  # for a case
_TOP_SECONDS = 1.2  # for the cases at the top, after the first
# The numbers of rings, of points on a ring, and the nsides; and the lengths of batches.
_COUNTS = (*range(1, 41), 48, 63, 64, 65, 96, 100, 127, 128, 256)
_LONG_BATCHES = (255, 257, 513, 1000, 1025, 4099, 10_007, 65_539)
_LENGTHS = (*range(2, 36), 47, 63, 64, 65, 100, 127, 128, 129, *_LONG_BATCHES)
_DENSE_RINGS = 32_771  # under 1e-4 apart
_MOST_IN_A_BATCH = 500_000  # entries

Cases = Iterator[Case | None]


def ladders(domain: Domain) -> Iterator[list[Case]]:
    """Yield, for each series, its cases at the sizes RUNGS and at the largest size that is allowed."""
    for series in domain.series:
        top = min(series.size, domain.top)
        rungs = (series.at(size) for size in sorted({*RUNGS, top}) if series.smallest <= size <= top)
        yield list(filter(domain.takes, rungs))


def edges(domain: Domain) -> Cases:
    """Yield small cases with each field at each edge of its range, and with several at poles and axes."""
    sizes = cycle(_SMALL_SIZES + (2.5, 0.5, 3.5, 1.5) * (domain.step < 1))
    sizes = cycle((1, 2, 1, 3)) if domain.row.counts_steps else sizes
    others = list(_other_edges(domain))
    Random(0).shuffle(others)  # so that an audit which has no time for all of them takes some of each sort
    has_few = len(domain.reals) < 3 and not domain.row.takes_coefficients
    for settings, times in (
        (_plainest_edges(domain), 1 + has_few),
        (_orders(domain), 1),
        (others, 1 + has_few),
    ):
        for fixed in settings:  # a second time is at the other parity
            yield from (_small_case(domain, next(sizes), fixed) for _ in range(times))


def _small_case(domain: Domain, size: float, fixed: dict[str, Any]) -> Case | None:
    """Draw a case with these fields, at this size or failing that at another small one."""
    least = max((abs(fixed.get(name, 0)) for name in domain.names(Kind.ORDER, Kind.SPIN_WEIGHT)), default=0)
    drawn = (domain.draw(min(least + s, domain.top), **fixed) for s in dict.fromkeys((size, 2, 1)))
    return next(filter(None, drawn), None)


def _plainest_edges(domain: Domain) -> Iterator[dict[str, Any]]:
    """Yield the fields at the poles and axes and just beside them, and each word and input."""
    for name in domain.names(*values.RANGES):
        kind, marks = domain.reals[name], values.landmarks(domain.reals[name])
        near = (values.clipped(kind, mark + offset) for mark in marks[:3] for offset in (1e-8, -1e-8))
        yield from ({name: x} for x in dict.fromkeys([*marks[:7], *near]))
    for names in domain.directions:
        every = values.direction_edges(len(names))
        chosen = every[: 2 * len(names)] + every[3 ** len(names) + 5 :: 9]
        yield from (dict(zip(names, parts, strict=True)) for parts in chosen)
    spins = [{name: s} for name in domain.names(Kind.SPIN_WEIGHT) for s in (0, 1, 2, -1, -2)] or [{}]
    for name in domain.names(Kind.WORD):
        yield from ({name: word, **spin} for word, spin in product(domain.row.words, spins))
    for name in domain.names(Kind.INPUT):
        yield from ({name: word} for word in INPUTS)


def _other_edges(domain: Domain) -> Iterator[dict[str, Any]]:
    """Yield every further setting of fields at an edge."""
    if domain.variant[1]:  # another convention changes factors, and seldom what happens at an edge
        return
    marks = {name: values.landmarks(domain.reals[name])[:4] for name in domain.names(*values.RANGES)}
    for name in marks:
        yield from ({name: x} for x in values.edges(domain.reals[name], domain.variant[0]))
    for pair in combinations(marks, 2):
        yield from (dict(zip(pair, xs, strict=True)) for xs in product(*map(marks.__getitem__, pair)))
    yield from (dict.fromkeys(marks, x) for x in (0.0, 1.0))
    for names in domain.directions:
        yield from (dict(zip(names, parts, strict=True)) for parts in values.direction_edges(len(names)))


def _orders(domain: Domain) -> Iterator[dict[str, Any]]:
    """Yield every order to 100 and spin weight to 8. The scan cannot stand in for these."""
    plain = {name: 0.25 + 0.5 * k for k, name in enumerate(domain.names(*values.RANGES))}
    for name in () if domain.variant[1] else domain.names(Kind.SPIN_WEIGHT, Kind.ORDER):
        reach = min(int(domain.top), 100 if domain.row.fields[name] is Kind.ORDER else 8)
        yield from (plain | {name: m} for m in sorted(range(-reach, reach + 1), key=abs))


def hard_points(domain: Domain, size: float) -> list[dict[str, Any]]:
    """List fields at which seeds underflow, sums cancel, or cos(theta) holds too few digits of theta."""
    near = values.short(1 / (size + 1), 2)
    angles = (values.UNDERFLOW - pi, pi / 2, values.UNDERFLOW, 1e-8, pi - near, -1.0, 0.0, pi)
    points: list[dict[str, Any]] = [{} for _ in angles]
    for fields, theta in zip(points, angles, strict=True):
        for kind in (Kind.POLAR, Kind.COSINE, Kind.ANGLE, *values.DIRECTIONS):
            if names := domain.names(kind):
                fields |= dict(zip(names, values.at_polar_angle(kind, len(names), theta), strict=True))
    # In couplings the sums are longest at zero, and the first or last symbol is smallest at the ends.
    n, half, most = int(size), int(size) // 2, int(0.9 * size)
    ends = ((0, n, -n), (0, 0, 0), (0, 1 - n, n), (0, most, -most), (half, -half, n), (-half, n, 0))
    for fields, (gap, *orders) in zip(points, ends, strict=False):
        fields |= dict.fromkeys(domain.names(Kind.OFFSET), gap)
        fields |= dict(zip(domain.names(Kind.PROJECTION), orders, strict=False))
    return points


def at_the_top(domain: Domain) -> Iterator[list[Case]]:
    """Yield lists of cases of the largest sizes, where seeds underflow. Of each list one is to be asked."""
    top, dense = domain.top, dict.fromkeys(domain.names(Kind.INPUT), "random")
    if "grid" in domain.row.fields:
        full = [domain.usual(min(top, FULL_GRIDS)).changed(grid=kind) for kind in domain.row.words]
        yield list(filter(domain.searches, full))
        words = (grid_word(kind, 2 if kind in HEALPIX else 6, 5) for kind in domain.row.words)
        yield list(filter(domain.searches, (domain.usual(top).changed(grid=word) for word in words)))
        return
    usual, spent = domain.usual(top), 0.0
    plain = dense | {name: usual.fields[name] for name in domain.names(Kind.STEPS)}
    plain |= dict.fromkeys(domain.names(Kind.AZIMUTH, Kind.TWIST), 0.25)
    # The seeds that underflow first are those of high orders, and in a matrix a power of sin(angle / 2).
    first = hard_points(domain, top)[0] | dict.fromkeys(domain.names(Kind.ANGLE), 2 * values.UNDERFLOW)
    first |= dict.fromkeys(domain.names(Kind.ORDER), 2 * top // 3 if domain.names(Kind.TWIST) else 0)
    turn = values.at_polar_angle(Kind.QUATERNION, 4, 2 * values.UNDERFLOW)
    first |= dict(zip(domain.names(Kind.QUATERNION), turn, strict=False))
    series = [case.at(top) for case in domain.series]
    yield list(filter(domain.searches, filter(None, [domain.draw(top, **first | plain), usual, *series])))
    for size, k in ((top - 1, 2), (top, 2), (top - 1, 0), (top, 1), (top - 1, 3), (top, 4), (top, 5)):
        case = domain.draw(size, **hard_points(domain, size)[k] | plain) if size > 0 else None
        if case and spent + domain.seconds(case) <= _TOP_SECONDS / len(domain.greeting.offers):
            spent += domain.seconds(case)
            yield [case]


def at_hard_points(domain: Domain) -> Cases:
    """Yield all hard points at the largest cheap size, and then three at each of HARD_DEGREES."""
    cheap = int(domain.affordable(_HARD_SECONDS / len(domain.greeting.offers) ** 2))
    for k in (3, 4, 0, 2, 1, 5, 6, 7):
        size = max(cheap - k // 2 % 2, 0)
        yield domain.draw(size, **hard_points(domain, size)[k])
    for k in (0, 1, 4):
        for size in sorted(HARD_DEGREES, key=lambda size: size < 25):  # the series have the lowest
            if size < domain.top and domain.seconds_at(size) <= _HARD_SECONDS:
                yield domain.draw(size, **hard_points(domain, size)[k])


def small_entries(domain: Domain) -> Cases:
    """Yield the cases whose relative accuracy is measured: at hard points, many entries are tiny."""
    for size in dict.fromkeys(min(size, domain.top) for size in (12, 4, 40, 150)):
        if domain.row.is_entrywise and (size < 40 or domain.seconds_at(size) < 0.03):
            points = hard_points(domain, size)
            yield from (domain.draw(size, **points[k]) for k in (0, 3, 4, 2))
            yield generic_case(domain, size)


def grids(domain: Domain) -> Cases:
    """Yield small cases on grids of many sizes, most of which are too coarse or too fine for their lmax."""
    if "grid" not in domain.row.fields:
        return
    sizes, spins, words = cycle((3, 6, 9, 4, 13)), cycle((0, 0, 2, 0, 0, 1, 0)), dict[str, None]()
    rectangular = [kind for kind in domain.row.words if kind not in HEALPIX]
    for k, count in enumerate(_COUNTS):
        kinds = rectangular if count <= 6 else rectangular[k % (len(rectangular) or 1) :][:1]
        words |= {grid_word(kind, count, 1): None for kind in domain.row.words if kind in HEALPIX}
        words |= {grid_word(kind, 2 + k % 3, count): None for kind in kinds}
        words |= {grid_word(kind, count, 3 + k % 5): None for kind in kinds}
        if count == 32 and "F1" in rectangular and not domain.row.sent:  # a dense scan of the polar angle
            words[grid_word("F1", _DENSE_RINGS, 1)] = None
    for word in words:
        size, spin = min(next(sizes), domain.top), next(spins)
        case = domain.usual(size).changed(grid=word)
        case = case.changed(**dict.fromkeys(domain.names(Kind.SPIN_WEIGHT), min(spin, size)))
        yield case if domain.searches(case) else None


def batches(domain: Domain) -> Cases:
    """Yield batches in every layout, and of many lengths, if the adapter takes arrays."""
    name = domain.row.name
    if name not in domain.greeting.arrays:
        return
    layouts = [x for x in LAYOUTS if x != "broadcast" or name not in domain.greeting.in_place]
    for size, lengths in ((2, _LENGTHS), (7, _LENGTHS[3::4]), (48, (7, 16, 67)), (200, (16,))):
        size = min(1 + size % 2 if domain.row.counts_steps else size, domain.top)
        if (size > 7 and domain.seconds_at(size) > 0.04) or not (case := generic_case(domain, size)):
            continue
        usual = (replace(case, batch=n) for n in lengths if n * case.entries <= _MOST_IN_A_BATCH)
        yield from (
            replace(case, batch=n, layout=x) for n in (9, 131, 3)[: 3 if size < 8 else 1] for x in layouts
        )
        yield from usual
        for fixed in hard_points(domain, size)[-2:] if size < 3 else ():  # the first member is at a pole
            yield (pole := domain.draw(size, **fixed)) and replace(pole, batch=5)


def neighbours(domain: Domain) -> Cases:
    """Yield a case, each time before another that a cache with too coarse a key would take for it."""
    for kind in domain.row.words if "grid" in domain.row.fields else ():  # on one grid, at other degrees
        word = grid_word(kind, 4 if kind in HEALPIX else 14, 15)
        cases = (domain.usual(min(size, domain.top)).changed(grid=word) for size in (6, 3, 5))
        yield from filter(domain.searches, cases)
    for size in (1, 2) if domain.row.counts_steps else (3, 6):
        if case := generic_case(domain, min(size, domain.top)):
            for fields in _near(domain, case):
                other = case.changed(**fields).varied(*domain.variant)
                yield from (case, other) if other != case and domain.searches(other) else ()


def _near(domain: Domain, case: Case) -> Iterator[dict[str, Any]]:
    """Yield changes of one field, or swaps of two."""
    for name, kind in domain.row.fields.items():
        x, others = case.fields[name], list[Any]()
        if kind in values.REAL:
            others = [x + d for d in ((1e-4, 3e-3) if case.single else (1e-10, 1e-8, 1e-5))] + [-x]
            others += [] if kind in values.DIRECTIONS else [pi - x, x + 2 * pi]
        elif kind in (Kind.INPUT, Kind.WORD):
            others = list(INPUTS if kind is Kind.INPUT else domain.row.words)
        else:
            others = [whole_or_half(y) for y in (x + 1, x - 1, -x, x + domain.step, x + 2)]
        yield from ({name: y} for y in others)
    for a, b in combinations(domain.row.fields, 2):
        if domain.row.fields[a] is domain.row.fields[b] or {a, b} <= domain.reals.keys():
            yield {a: case.fields[b], b: case.fields[a]}


def every_size(domain: Domain) -> Cases:
    """Yield a case of every size, each at new values of the other fields."""
    return (generic_case(domain, size) for size in domain.sizes())


def generic_case(domain: Domain, size: float) -> Case | None:
    """Draw a case in which no part of the answer is trivial."""
    case = None
    for _ in range(20):
        case = domain.draw(size)
        if case is None or is_generic(case):
            break
    return case


def is_generic(case: Case) -> bool:
    """Tell whether a case lies far from the edges, and has a dense input."""
    is_dense = {*case.of_kind(Kind.INPUT)} <= {*DENSE}
    return is_dense and all(abs(math.sin(2 * x)) > 0.02 for x in case.of_kind(*values.REAL))


def large_sizes(domain: Domain, start: float, cases: int, seconds: float) -> Cases:
    """Yield cases from the size `start` to the top, with about the same work in each octave of sizes."""
    size = max(start, 1.0)
    span = math.log(max(domain.top / size, 1))
    while span and cases:
        share = max(domain.seconds_at(int(size)) / seconds, 1 / cases) * domain.random.uniform(0.7, 1.3)
        size *= math.exp(span * min(share, 2))
        if size > domain.top:
            return
        yield generic_case(domain, round(size / domain.step) * domain.step)


def at_random(domain: Domain, cases: int, seconds: float) -> Cases:
    """Yield sizes of every order of magnitude, up to one at which so many cases take about so long."""
    reach = max(domain.affordable(4 * seconds / max(cases, 1)), min(domain.top, 8))
    for _ in range(2 * cases):
        size = 3 * ((reach + domain.step + 3) / 3) ** domain.random.random() - 3
        yield domain.draw(size // domain.step * domain.step)
