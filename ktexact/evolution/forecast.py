"""The expected degree, memory and time of each step, and the refusal of steps that cannot fit.

These are guesses. They never enter a bound, nor change a bit of a result. The further a guess reaches past
what is known, the less it is believed: a run that may fit starts, and each step corrects the forecast.
"""

import math
from functools import reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ktexact.core.midpoints import start as sheet_start
from ktexact.core.parts import Part, images_about_y, images_about_z
from ktexact.core.stages import Rotation, Stage
from ktexact.core.state import State
from ktexact.core.step import step_share
from ktexact.engines.row import Keeper, Workload, engine_named
from ktexact.evolution.reach import expected_degrees, outline_of, twist_reach
from ktexact.evolution.request import Request
from ktexact.exact.arrays import Floats
from ktexact.exact.balls import floor_log2
from ktexact.exact.errors import LimitError
from ktexact.exact.limits import MAX_DEGREE
from ktexact.support.machine import available_memory, bytes_text, duration_text

_PROGRAM_BYTES = 2.0e8
_TILES_HERE = 3  # that a cluster's driver holds at most
_PIECES = 1.1  # what a cluster holds, over one process: its tiles are also cut into pieces
_FILE_BYTES = 1.6, 0.19, 0.42  # of an entry in a .ktx file; and for each digit, as norms fall or stay level
_DOUBT = 1.15  # a step is refused only if it would not fit with a degree this much lower
_BELIEF = 0.8  # and with only this power of the growth that is expected after the next step
_QUICK_SECONDS = 2.0  # for less work than this, finding where a density lies is not worth its time
_FITTED = 8  # from a higher first degree, later ones can be half of what is expected
_ROTATION_WORK = 4  # over that of a twist to the same degree
_SMALL = 100  # a degree that says little about later ones
_FEW = 4  # steps, which `twist_reach` always takes past that


class Forecast(NamedTuple):
    """The expected last degree, memory, time and disk of one step."""

    step: int
    lmax: int
    memory: int  # bytes at the peak, in this process
    seconds: float
    cluster: int  # bytes at the peak in a cluster's memory and on its disks, or 0 without one
    file: int  # bytes of the state as a .ktx file


def forecast(request: Request) -> list[Forecast]:
    """Estimate what steps 0, 1, ... will take, whether or not they fit."""
    plan = Forecaster(request, careful=True)
    memory, seconds, kept = plan.costs(plan.degrees)
    columns = np.append(request.start.lmax, plan.degrees[1:]), np.append(_PROGRAM_BYTES, memory)
    rows = zip(*columns, np.append(0, seconds), np.append(0, kept), plan.files(), strict=True)
    return [
        Forecast(step, round(lmax), int(size), float(time), int(cluster), int(file))
        for step, (lmax, size, time, cluster, file) in enumerate(rows)
    ]


class Forecaster:
    """The forecast for one request. `degrees[k]` is the lmax that was expected at first after k steps."""

    def __init__(self, request: Request, *, careful: bool = False) -> None:
        self._request, self._engine = request, engine_named(request.engine)
        self._cluster = request.executor if isinstance(request.executor, Keeper) else None
        start, count = request.start, request.steps
        self._step = step = outline_of(request.stages, request.spin, is_constant=start.is_constant)
        logs = [*accumulate(math.log1p(abs(twist)) + 1e-9 for twist in step.twists)]
        self._shares = [log / logs[-1] for log in logs]  # of the log of a step's growth, after each twist
        self._parts = len(_parts_of_run(start.midpoints.parts, request.stages, count))
        shares = [float(step_share(step, count)) for step in range(max(1, count - 99), count + 1)]
        self._digits = -floor_log2(request.tolerance) * math.log10(2) - np.log10(
            np.append(np.repeat(shares[:1], count - len(shares)), shares)
        )
        self._band = math.inf if request.spin is None else float(2 * request.spin)
        self._twist_cuts = np.fmin(np.array(request.cuts, float), self._band)
        self._cuts = self._twist_cuts[:: len(step.twists)]
        mmax = start.lmax if step.turns_first else start.midpoints.highest_order()
        self._orders = np.append(mmax, np.full(count, math.inf if any(step.turns) else mmax))
        self._seen: dict[int, int] = {}  # the lmax after each finished step
        self._checked = 0  # the lmax at which the whole run was last checked
        reach = reduce(twist_reach, step.twists * min(count, _FEW), float(max(start.lmax, 1)))
        limits = np.minimum(self._cuts[1:], reach)
        low = not careful and request.engine == "fast" and limits.max(initial=0) <= _SMALL
        for care in (careful, True):  # low limits are simply taken as reached
            later = np.maximum(limits, 1)
            if not low:
                later = expected_degrees(start.midpoints, step, self._digits, careful=care)
            self.degrees = np.minimum(np.append(max(start.lmax, 1), later), np.maximum(self._cuts, 1))
            self._elapsed = np.append(0, np.cumsum(self.costs(self.degrees)[1]))
            if care or low or self._elapsed[-1] < _QUICK_SECONDS:
                break

    def costs(self, degrees: Floats, first: int = 0) -> tuple[Floats, Floats, Floats]:
        """Estimate the bytes here, the seconds and a cluster's bytes, for the steps between these degrees.

        The first is after step `first`. A step's growth is shared among its twists by their strengths.
        """
        degrees, steps = np.minimum(degrees, 1e60), slice(first, first + len(degrees) - 1)
        request, twists = self._request, self._step.twists
        turns = [*self._step.turns[:-1], self._step.last_turn]
        memory, seconds = np.zeros((2, len(degrees) - 1))
        after, growth = degrees[:-1], degrees[1:] / np.maximum(degrees[:-1], 1)
        for k, (twist, turn, share) in enumerate(zip(twists, turns, self._shares, strict=True), start=1):
            before, cuts = after, self._twist_cuts[k :: len(twists)][steps]
            after = degrees[1:] if k == len(twists) else np.minimum(degrees[:-1] * growth**share, cuts)
            orders = np.minimum(before, cuts)
            orders = orders if any(turns[: k - 1]) else np.minimum(orders, self._orders[steps])
            sheared = np.minimum(before + abs(twist) * orders, self._band)
            reach = np.where(after < cuts, after, np.maximum(after, sheared))
            banded = request.spin is None and request.cuts[-1] is None and bool(twist and turn)
            banded = banded and (k < len(twists) or isinstance(request.stages[-1], Rotation))
            held, taken = self._engine.costs(
                Workload(
                    before, reach, after, orders, self._digits[steps],
                    twist, turn, request.spin, self._parts, (self._cluster or request).threads, banded,
                )
            )  # fmt: skip
            memory, seconds = np.maximum(memory, held), seconds + taken
        if self._cluster is None:
            return _PROGRAM_BYTES + memory, seconds, 0 * memory
        passing = np.minimum(memory, _TILES_HERE * self._cluster.tile_bytes)
        return _PROGRAM_BYTES + passing, seconds, _PIECES * memory

    def files(self) -> Floats:
        """Estimate the bytes of each state as a .ktx file."""
        (least, falling, level), request = _FILE_BYTES, self._request
        flat = request.spin is not None or request.cuts[-1] is not None or not any(self._step.twists)
        widths = least + np.append(
            level * 54, (level if flat else falling) * self._digits
        )  # 180 bits at first
        return np.asarray(1000 + self._parts * np.minimum(self.degrees, 1e60) ** 2 / 4 * widths)

    def fractions(self, step: int) -> list[float]:
        """Estimate how much of the whole run is done at the start of this step, and after each stage."""
        growth, shares, share = self.degrees[step] / self.degrees[step - 1], iter(self._shares), 0.0
        work = [0.0]
        for stage in self._request.stages:
            share = share if isinstance(stage, Rotation) else next(shares)
            weight = _ROTATION_WORK if isinstance(stage, Rotation) else 1
            work.append(work[-1] + weight * min(growth, MAX_DEGREE) ** (3 * share))
        begin, end = self._elapsed[step - 1 : step + 1] / self._elapsed[-1]
        return [float(begin + (end - begin) * done / work[-1]) for done in work[:-1]] + [float(end)]

    def check_run(self, done: int, state: State) -> None:
        """Refuse the steps after this one if they clearly cannot fit."""
        self._check(done, state, self._corrected(done, state, len(self.degrees)))

    def check_step(self, done: int, state: State) -> None:
        """Refuse the next step if it cannot fit. Whenever the degree has grown, look at all that are left."""
        self._seen[done] = state.lmax
        self._seen.pop(done - 3, None)
        if state.lmax > _SMALL:
            grown = state.lmax > _DOUBT * self._checked
            self._checked = state.lmax if grown else self._checked
            self._check(done, state, self._corrected(done, state, len(self.degrees) if grown else done + 2))

    def _corrected(self, done: int, state: State, end: int) -> Floats:
        """The degrees after `done` to `end - 1` steps, at the pace of growth that has really been seen."""
        planned: Floats = self.degrees[done:end]
        earlier = min(self._seen, default=done)
        if not done:
            return planned
        pace, expected = 1.0, math.log(planned[0] / self.degrees[earlier])
        if earlier and expected > 0.1:
            pace = min(max(math.log(max(state.lmax, 1) / max(self._seen[earlier], 1)) / expected, 0), 1)
        corrected: Floats = np.minimum(
            max(state.lmax, 1) * (planned / planned[0]) ** pace, np.maximum(self._cuts[done:end], 1)
        )
        if len(corrected) > 1:  # one step reaches hardly further than this
            reach = reduce(twist_reach, self._step.twists, float(corrected[0]))
            corrected[1:] *= min(1.1 * reach / corrected[1], 1)
        return corrected

    def _check(self, done: int, state: State, expected: Floats) -> None:
        if len(expected) < 2:
            return
        request, following = self._request, max(expected[1], 1)
        least = np.minimum(following * (expected[1:] / following) ** _BELIEF, expected[1:]) / _DOUBT
        if not done and state.lmax > _FITTED:
            least[1:] /= 2
        # A degree that does not grow is in no doubt.
        least = np.append(expected[0], np.maximum(least, np.minimum(expected[0], expected[1:])))
        memory, seconds, kept = self.costs(least, done)
        room = math.inf
        if memory.max() > 1.2 * _PROGRAM_BYTES:  # a step's memory includes the state before it
            before = 8 * len(state.midpoints.parts) * sheet_start(state.lmax + 1, 0)
            room = available_memory() + _PROGRAM_BYTES + before * (self._cluster is None)
        shelves = self._cluster.memory + self._cluster.disk if self._cluster else math.inf
        patience = self._engine.max_seconds if request.executor is None else math.inf
        causes = {
            f"the limit is degree {MAX_DEGREE}": least[1:] > MAX_DEGREE,
            f"{bytes_text(room)} are free here": memory > room,
            f"the cluster has {self._cluster and self._cluster.room_text()}": kept > shelves,
            f"the {request.engine} engine stops at {duration_text(patience)}": np.cumsum(seconds) > patience,
        }
        failing = [(int(np.argmax(over)), cause) for cause, over in causes.items() if over.any()]
        if not failing:
            return
        last, cause = min(failing, key=lambda pair: pair[0])
        memory, seconds, kept = self.costs(expected[: last + 2], done)
        likely = (expected[1 : last + 2] > MAX_DEGREE) | (memory > room) | (np.cumsum(seconds) > patience)
        fits = done + int(np.argmax(likely | (kept > shelves)))
        advice = "Try a weaker twist, a lower degree or a looser tolerance"
        if fits:
            advice = f"About {fits} step{'s' if fits > 1 else ''} would fit, and more at a looser tolerance"
        if request.engine != "fast":
            advice += ", or use the fast engine"
        elif "free here" in cause and self._cluster is None:
            advice += ". A Dask cluster can hold more, also on one machine's disk: see --scheduler"
        raise LimitError(
            f"this run cannot fit: step {done + last + 1} would reach about degree {expected[last + 1]:.3g}, "
            f"with {bytes_text(max(memory[-1], kept[-1]))} and {duration_text(seconds.sum())} of work, "
            f"and {cause}. {advice}. To try all the same, pass --force (force=True)"
        )


def _parts_of_run(parts: frozenset[Part], stages: list[Stage], steps: int) -> frozenset[Part]:
    """The parts that a run comes to fill. Their number stops growing within two steps."""
    factors = [factor for stage in stages if isinstance(stage, Rotation) for factor in stage.factors]
    for axis, angle in factors * min(steps, 2):
        images = images_about_y if axis == "y" else images_about_z
        parts = frozenset(image for part in parts for image in images(part, angle))
    return parts
