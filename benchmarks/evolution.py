"""Certified evolution against uncertified peers, taking turns in one run.

python -m benchmarks.evolution [--rounds N] [WORD...]

Words choose the rows whose names contain one of them. Each has the entropy of every step. The rival
"one entropy" is the same run with only the last.
"""

import argparse
import compileall
import multiprocessing
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import ktexact as kt
from benchmarks import timed
from benchmarks.machine import machine
from ktexact.evolution.reach import twist_reach

Timing = dict[str, Any]

UNSYMMETRIC = "x + y + z + x*y + x*z + z*z"
ROWS = {  # the arguments of `benchmarks.timed`, and the peers
    "seven steps from x at 1e-12": (("steps", "x", "7", "1e-12", "pi/2", "2"), ("pull-back", "stepwise")),
    "six steps from x at 1e-12": (("steps", "x", "6", "1e-12", "pi/2", "2"), ("pull-back", "stepwise")),
    "six steps with no symmetry": (("steps", UNSYMMETRIC, "6", "1e-12", "pi/2", "2"), ("stepwise",)),
    "six steps with a turn of 1": (("steps", "x", "6", "1e-12", "1", "2"), ()),
    "six steps at 1e-20": (("steps", "x", "6", "1e-20", "pi/2", "2"), ()),
    "five steps at 1e-50": (("steps", "x", "5", "1e-50", "pi/2", "2"), ()),
    "one thread for seven steps": (("run", "x", "3", "7", "1e-12", "", "every"), ("pull-back",)),
    "one step of a full spectrum to degree 300": (
        ("run", "300", "3", "1", "1e-12", "", "last"),
        ("stepwise",),
    ),
    "50 steps at twist 0.1": (("run", "60", "0.1", "50", "1e-12", "", "every"), ("stepwise",)),
    "200 steps with truncate_at=60": (
        ("run", UNSYMMETRIC, "3", "200", "1e-20", "truncate_at 60", "every"),
        ("stepwise",),
    ),
    "200 steps of the multipoles at j = 10": (
        ("run", "x", "3", "200", "1e-20", "spin 10", "every"),
        ("NumPy",),
    ),
    "a rotation of a full spectrum to degree 1000 at 1e-10": (("rotation", "1000", "1e-10"), ()),
    "a rotation of the same at 1e-20": (("rotation", "1000", "1e-20"), ()),
    "a small step with a symmetry": (("small_step", "Y(4,2) + Y(4,-2)"), ()),
    "a small step with none": (("small_step", "x^4 + x*y*z + x*z + y + z + y*z^3"), ()),
    "1000 small steps at spin 50": (("quantum", "50", "1000"), ()),
}
COMMANDS = {"the demo": ("evolve", "--initial", "x", "--twist", "3", "--steps", "5"), "--help": ("--help",)}


def ours(arguments: tuple[str, ...]) -> Timing:
    """Time ktexact in a fresh process."""
    timing: Timing = pickle.loads(subprocess.check_output([sys.executable, "-m", timed.__name__, *arguments]))
    return timing


def side_by_side(arguments: tuple[str, ...], _: Timing) -> Timing:
    """Half the time of two processes at once, each on one thread: all that two cores give on this machine."""
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(ours, [arguments] * 2)
    return first | {"seconds": (first["seconds"] + second["seconds"]) / 4}


def _peer(route: str, arguments: tuple[str, ...], degrees: list[int]) -> Timing:
    """The peer is warmed up on one step, or on the whole of a short run. Its entropy is not timed."""
    import numba

    from benchmarks import peers

    twist, limit, threads = (float(arguments[2]), arguments[5], 1) if arguments[0] == "run" else (3.0, "", 2)
    clock = time.process_time if threads == 1 else time.perf_counter
    numba.set_num_threads(threads)
    start, lmax = timed.density(arguments[1]).to_array(convention="healpy"), degrees[-1]
    reach = int(twist_reach(lmax, twist)) if limit else 0
    for limits in (degrees if threads == 1 and lmax < 2000 else degrees[:2], degrees):
        began = clock()
        if route == "stepwise":
            alm = peers.stepwise(start, limits, twist, threads, reach)
        elif route == "NumPy":
            operator = peers.conjugated(lmax // 2, twist, len(limits) - 1)
        else:
            alm = peers.pull_back(len(limits) - 1, limits[-1], twist, threads)
    seconds, peak = clock() - began, timed.peak_bytes()
    alm = peers.multipoles(operator) if route == "NumPy" else alm
    m, l = np.triu_indices(min(timed.CHECKED_DEGREE, lmax) + 1)
    low = alm[m * (2 * lmax + 1 - m) // 2 + l]
    return {"seconds": seconds, "peak": peak, "entropy": peers.entropy(alm, lmax), "alm": low}


def peer(route: str, arguments: tuple[str, ...], mine: Timing) -> Timing:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_peer, route, arguments, mine["degrees"]).result()


def race(
    name: str, rounds: int, own: Callable[[], Timing], rivals: dict[str, Callable[[Timing], Timing]]
) -> None:
    """Print the median of our time, and of its ratio to each rival's in the same round."""
    timings: dict[str, list[Timing]] = {rival: [] for rival in ("ours", *rivals)}
    for _ in range(rounds):
        timings["ours"].append(mine := own())
        for rival, run in rivals.items():
            timings[rival].append(other := run(mine))
            if "alm" in mine and not (
                abs(other["entropy"] - mine["entropy"]) < 1e-9
                and np.linalg.norm(other["alm"] - mine["alm"]) < 1e-10
            ):
                raise SystemExit(f"{rival} disagrees with ktexact on {name}")
    print(name + (f", to degree {mine['degrees'][-1]}" if "degrees" in mine else ""))
    for rival, runs in timings.items():
        ratios = sorted(a["seconds"] / b["seconds"] for a, b in zip(timings["ours"], runs, strict=True))
        line = f"  {rival:<12}{statistics.median(run['seconds'] for run in runs):8.3g} s"
        line += f"{max(run['peak'] for run in runs) / 1e9:6.2f} GB" if "peak" in mine else ""
        if rival != "ours":
            line += (
                f"   ours takes {statistics.median(ratios):.3f} of that ({ratios[0]:.3f} to {ratios[-1]:.3f})"
            )
        print(line, flush=True)


def command(arguments: tuple[str, ...], cold: bool = False) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "ktexact", *arguments],
            env=settings,
            cwd=folder,
            capture_output=True,
            check=True,
        )
        return {"seconds": time.perf_counter() - began}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("words", nargs="*")
    options = parser.parse_args()
    print(machine(), flush=True)
    compileall.compile_dir(Path(kt.__file__).parent, quiet=1)  # as an installation has it

    def row(
        name: str, run: Callable[[], Timing], rivals: dict[str, Any], rounds: int = options.rounds
    ) -> None:
        if not options.words or any(word in name for word in options.words):
            race(name, rounds, run, rivals)

    for name, (arguments, routes) in ROWS.items():
        rivals = {route: partial(peer, route, arguments) for route in routes}
        if name.startswith("seven"):
            single = (*arguments[:-1], "1")
            alone = {"one thread": lambda _, single=single: ours(single)}
            rivals = alone | {"two cores": partial(side_by_side, single)} | rivals
        if arguments[0] == "run" and int(arguments[3]) >= 50:
            rivals["one entropy"] = lambda _, last=(*arguments[:-1], "last"): ours(last)
        row(name, partial(ours, arguments=arguments), rivals)
    for name, arguments in COMMANDS.items():
        row(name, partial(command, arguments=arguments), {})
    row("the demo, compiling first", partial(command, arguments=COMMANDS["the demo"], cold=True), {}, 1)


if __name__ == "__main__":
    main()
