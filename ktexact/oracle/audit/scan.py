"""A dense scan at low degrees, which needs no reference and so costs a hundredth as much for each case.

Every answer is smooth in its real arguments. Along a line of equal steps, a high difference of the answers is
therefore mere rounding, but for where the code changes its branch and jumps. The scan only nominates the
cases at such jumps. They are then judged like any other.
"""

import math
import timeit
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import pi
from typing import Any

import numpy as np

from ktexact.exact.arrays import Floats
from ktexact.exact.errors import KtexactError
from ktexact.oracle.adapters.connection import Fault
from ktexact.oracle.adapters.protocol import Array, array_bytes
from ktexact.oracle.audit import values
from ktexact.oracle.audit.asking import AT_ONCE, convention_of, preamble, request_line
from ktexact.oracle.audit.cases import DENSE, Case
from ktexact.oracle.audit.domain import Domain
from ktexact.oracle.audit.search import Search
from ktexact.oracle.operations.row import Kind

_STEP = 9.6e-5  # of a full scan, in every angle
_LOW, _HIGH = -pi, 2 * pi  # the ends of an angle that is not polar
_ORDER = 8  # of the differences
_SHORT_STEP = 0.006  # over the degree, along a line that starts at a special case
_MOST_ENTRIES = 50  # of an answer on the long line
_JUMPS = 16  # that are followed up, on the long line and on the short ones
_PILOT = 64  # calls that are timed
_POLAR = (Kind.POLAR, Kind.COSINE, *values.DIRECTIONS)
_NO_NUMBER = 1e30  # stands for an entry that is missing or not finite

Line = list[Case]  # they differ in their real fields alone


def full_count(domain: Domain) -> int:
    """Count the cases on the long line of a full scan."""
    is_polar = {*domain.reals.values()} <= {Kind.POLAR, Kind.COSINE}
    return math.ceil((pi if is_polar else _HIGH - _LOW) / _STEP) * bool(domain.reals)


def scan(search: Search, density: float, seconds: float) -> None:
    """Scan one domain, with this share of a full scan's cases, or fewer if they take too many seconds."""
    domain, scanner = search.domain, _Scanner(search)
    if not domain.reals or not density or not (base := _base(search)):
        return
    pilot = _long_line(domain, base, _PILOT)
    if (scanner.answers([pilot])[0] == _NO_NUMBER).all(axis=1).mean() > 0.5:
        search.left_out.append("a dense scan, since most of its cases got no numbers")
        return
    pace = min(timeit.repeat(lambda: scanner.answers([pilot]), repeat=4, number=1)) / _PILOT
    while density * full_count(domain) * pace > seconds:
        density /= 2
    count = max(round(density * full_count(domain)), _PILOT)
    line = _long_line(domain, base, count)
    heights = scanner.roughness(line)
    noise = _noise(heights, base.single)
    if noise > 1e-2 and not scanner.fault:
        search.left_out.append("a dense scan, since the answers do not vary smoothly from step to step")
        return
    rough = np.flatnonzero(heights > noise)
    jumps = np.split(rough, np.flatnonzero(np.diff(rough) > 1) + 1) if rough.size else []
    peaks = [int(jump[np.argmax(heights[jump])]) + _ORDER // 2 for jump in jumps]
    _follow_up(search, [(heights[k - _ORDER // 2], line[k - 1 : k + 2]) for k in peaks])

    special = [*search.unasked_edges, *_special_cases(domain, base)][:: math.ceil(0.25 / density)]
    misfits = dict(scanner.misfits(special))
    noise = _noise([0, *misfits.values()], base.single)
    _follow_up(search, [(height, [case]) for case, height in misfits.items() if height > noise])
    where = f"{domain.row.size} {base.size}"
    if scanner.fault:
        search.left_out.append(f"the rest of a dense scan, after {scanner.fault}")
        return
    step = _STEP * full_count(domain) / count
    search.covered.append(f"a scan for jumps at {where}, through all real arguments in steps of {step:.2g}")
    search.covered.append(f"a scan for jumps at {len(special)} edges and round numbers")
    search.left_out.append(f"windows narrower than the scan's steps, off its line, or only past {where}")


def _noise(heights: Any, single: bool) -> float:
    """Choose the height above which a difference counts as a jump."""
    return max(30 * float(np.median(heights)), 1e-5 if single else 1e-12)


def _base(search: Search) -> Case | None:
    """Pick a small case that was answered, to give the fields that do not move."""
    answered = [f.case for f in search.findings.values() if f.error and not f.case.batch and f.case.size <= 5]
    dense = [case for case in answered if {*case.of_kind(Kind.INPUT)} <= {*DENSE}]
    if search.domain.row.counts_steps:
        return next((case for case in dense if case.size == 1), None)
    sizes = {case.size: case for case in reversed(dense)}.values()
    return max(sizes, key=lambda case: (case.entries <= _MOST_ENTRIES or -case.size, case.size), default=None)


def _groups(domain: Domain) -> list[list[str]]:
    """List the real fields, with the components of a direction together."""
    return [[name] for name in domain.names(*values.RANGES)] + domain.directions


def _at(domain: Domain, names: list[str], angle: Any, azimuth: Any = 0.9) -> dict[str, Any]:
    """Give a group of fields their values at angles, which for a direction or a cosine are polar ones."""
    kind, s, c = domain.reals[names[0]], np.sin(angle), np.cos(angle)
    parts = [c if kind is Kind.COSINE else angle]
    if kind is Kind.VECTOR:
        parts = [s * np.cos(azimuth), s * np.sin(azimuth), c]
    elif kind is Kind.QUATERNION:
        s, c, twist = np.sin(angle / 2), np.cos(angle / 2), 0.3 - azimuth / 2
        parts = [c * np.cos(twist), s * np.cos(azimuth), s * np.sin(azimuth), c * np.sin(twist)]
    return dict(zip(names, parts, strict=True))


def _line(base: Case, moving: dict[str, Any]) -> Line:
    """List the cases in which these fields run through these arrays, or keep these numbers."""
    count, columns = max(map(np.size, moving.values())), []
    for name, x in base.fields.items():
        column = np.asarray(moving.get(name, 0), np.float32 if base.single else float).astype(float)
        columns.append((column + np.zeros(count)).tolist() if name in moving else [x] * count)
    return [Case(base.operation, row, base.single, base.convention) for row in zip(*columns, strict=True)]


def _long_line(domain: Domain, base: Case, count: int) -> Line:
    """Make the line on which every real field runs through its range, each out of step with the others."""
    moving, shares = dict[str, Any](), (np.arange(count) + 0.5) / count
    for k, names in enumerate(_groups(domain)):
        own = 1 - shares if k % 2 else shares
        turning = _LOW + (_HIGH - _LOW) * own + 0.2 * (k // 2)
        moving |= _at(domain, names, pi * own if domain.reals[names[0]] in _POLAR else turning, turning)
    return _line(base, moving)


def _short_line(domain: Domain, case: Case) -> Line:
    """Make a line that starts at a case, and leads away from the nearest pole."""
    steps, fields, moving = np.arange(_ORDER + 1) * _SHORT_STEP / (case.degree + 1), case.fields, {}
    for names in _groups(domain):
        kind, length = domain.reals[names[0]], math.hypot(*map(fields.__getitem__, names))
        for k, name in enumerate(names):
            if kind is Kind.COSINE:
                moving[name] = np.cos(math.acos(fields[name]) + math.copysign(1, fields[name]) * steps)
            elif kind in values.DIRECTIONS:
                moving[name] = fields[name] + length * (0.6, -0.5, 0.4, 0.3)[k] * steps
            else:
                moving[name] = fields[name] + math.copysign(1, pi / 2 - fields[name]) * steps
    return [case, *_line(case, moving)[1:]]


def _special_cases(domain: Domain, base: Case) -> Iterator[Case]:
    """Yield cases with one field at a round number, or ever nearer to a pole or to the equator."""
    groups, offsets = _groups(domain), np.geomspace(1e-9, 1e-2, 22)
    plain = {x: y for k, names in enumerate(groups) for x, y in _at(domain, names, 1.1 + 0.2 * k).items()}
    for names in groups:
        kind = domain.reals[names[0]]
        cosines, angles = values.round_numbers(kind not in _POLAR)
        near = np.concatenate([offsets, pi - offsets, pi / 2 - offsets, pi / 2 + offsets])
        yield from _line(base, plain | _at(domain, names, np.append(angles, near)))
        moving = _at(domain, names, np.arccos(cosines))
        if kind in (Kind.COSINE, Kind.VECTOR):
            yield from _line(base, plain | moving | {names[-1]: cosines})
        elif kind not in (Kind.AZIMUTH, Kind.TWIST):  # an angle beside the nearest may have the round cosine
            for ulps in (0, 1, -1):
                yield from _line(base, plain | {x: y + ulps * np.spacing(y) for x, y in moving.items()})


def _follow_up(search: Search, jumps: list[tuple[float, Line]]) -> None:
    """Judge the cases at the highest jumps."""
    jumps.sort(key=lambda jump: -jump[0])
    for _, cases in jumps[:_JUMPS]:
        for case in filter(search.domain.searches, cases):
            search.ask(case, again=True)
    search.jumps_left += len(jumps[_JUMPS:])


class _Scanner:
    """Asks lines of cases without waiting for each answer. After a `fault` it asks no more."""

    def __init__(self, search: Search) -> None:
        self.search, self.connection, self.fault = search, search.examiner.connection, ""
        row, reals = search.domain.row, search.domain.reals.keys()
        moving = {name for name, fields in row.batched.items() if {*fields} & reals}
        self.in_batches = moving <= {*self.connection.greeting.arrays.get(row.name, ())}

    def _requests(self, line: Line) -> list[bytes]:
        greeting, first = self.connection.greeting, line[0]
        convention, head = convention_of(greeting, first), replace(first, batch=len(line) * self.in_batches)
        start = preamble(greeting, head)
        end = array_bytes(first.request(convention)[1], binary=greeting.binary)
        requests = [request_line(case, convention, rough=True) + end for case in line]
        return [b"".join([start, *requests])] if self.in_batches else [start + x for x in requests]

    def answers(self, lines: Sequence[Line]) -> list[Array]:
        """Return a table for each line, with the first entries of each answer in a row."""
        connection, search, length = self.connection, self.search, len(lines[0])
        history, cases, answers = connection.history, [case for line in lines for case in line], []
        search.progress(f"{cases[0].operation}, a dense scan", 0.8)
        if not self.fault:
            history.extend(cases)
            answers = connection.calls([x for line in lines for x in self._requests(line)], 10**7)
        if connection.history is not history:  # the process has ended
            self.fault, each = f"a {getattr(answers[-1], 'kind', 'crash')}", length if self.in_batches else 1
            for case in filter(search.domain.searches, cases[each * (len(answers) - 1) :][:each]):
                if (finding := search.ask(case)) and finding.failed:
                    break
        rows = [np.zeros(0) if isinstance(x, Fault) else x for x in answers]
        if self.in_batches:
            rows = [
                row
                for x in rows
                for row in x[: x.size // length * length].reshape(length, -1 if x.size else 0)
            ]
        rows += [np.zeros(0)] * (len(cases) - len(rows))
        return [_table(rows[start : start + length]) for start in range(0, len(cases), length)]

    def roughness(self, line: Line) -> Floats:
        """Give the high differences of the answers along a line, over their usual size."""
        starts = range(0, len(line) - _ORDER, AT_ONCE)
        tables = (self.answers([line[start : start + AT_ONCE + _ORDER]])[0] for start in starts)
        heights, sizes = zip(*map(_differences, tables), strict=True)
        return np.asarray(np.concatenate(heights) / (np.median(sizes) or 1))

    def misfits(self, cases: list[Case]) -> Iterator[tuple[Case, float]]:
        """Yield each case, with how far its answer lies from where those beside it lead, over their size."""
        for start in range(0, len(cases), AT_ONCE // _ORDER):
            lines = [
                _short_line(self.search.domain, case) for case in cases[start : start + AT_ONCE // _ORDER]
            ]
            try:
                tables = self.answers(lines)
            except KtexactError:  # an input that cannot be made
                continue
            for line, (heights, size) in zip(lines, map(_differences, tables), strict=True):
                yield line[0], float(heights[0]) / max(size, 1e-30 if line[0].row.takes_coefficients else 0.1)


def _table(rows: list[Array]) -> Array:
    """Stack answers as far as the shortest goes. Of a long one, only some entries are kept."""
    width = min(filter(None, map(len, rows)), default=1)
    table = np.array([row[:width] if len(row) else np.full(width, _NO_NUMBER) for row in rows])
    table = table[:, :: 1 + width // (4 * _MOST_ENTRIES)]
    return np.where(abs(table) < _NO_NUMBER, table, _NO_NUMBER)


def _differences(table: Array) -> tuple[Floats, float]:
    """Give the largest high difference at each place along a line, and the usual size of an answer."""
    return abs(np.diff(table, _ORDER, axis=0)).max(axis=1), float(np.median(abs(table).max(axis=1)))
