"""Print the table: python -m benchmarks.table [GROUP[:WORDS]]...

A group is a function of the modules here, and WORDS choose among its jobs. Each call is timed by the
processor's time on one thread, as the least of several rounds. So the first rounds warm it up.
"""

import os
import sys
import time
from collections.abc import Callable
from inspect import getmembers, isgeneratorfunction
from typing import Any

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "DUCC0_NUM_THREADS"), "1")
if hasattr(os, "sched_setaffinity"):  # ktexact takes as many threads as it may have cores
    CORES = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(CORES)})

from benchmarks.machine import machine
from benchmarks.table import commands, densities, maps, tops, values

ROUND_SECONDS = 4
TITLES = {
    maps: "Maps and coefficients",
    values: "Arrays of values",
    densities: "Densities",
    tops: "Kets, orbits and spectra",
    commands: "Commands",
}


def seconds(work: Callable[[], Any]) -> float:
    """The least time of a call, that of the processes it starts included."""

    def once() -> float:
        start = time.process_time() + sum(os.times()[2:4])
        work()
        return time.process_time() + sum(os.times()[2:4]) - start

    times = [once(), once()]
    while len(times) < 7 and sum(times[1:]) + times[-1] < ROUND_SECONDS:
        times.append(once())
    return min(times[1:])


def main(wanted: list[str]) -> None:
    groups = dict(member for module in TITLES for member in getmembers(module, isgeneratorfunction))
    print(machine())
    last = None
    for group, _, words in (choice.partition(":") for choice in wanted or groups):
        if last != (title := TITLES[sys.modules[groups[group].__module__]]):
            print(f"\n### {title}\n\n| work | seconds | peer | ratio | target |\n|---|---|---|---|---|")
            last = title
        for job in groups[group]():
            if words in job.name:
                ours = seconds(job.ours)
                ratio = f"{ours / seconds(job.peer):.2g}" if job.peer else ""
                target = "" if job.target is None else f"{job.target:g}{'' if job.peer else ' s'}"
                ratio = f"{float(ratio):g}" if ratio else ""
                print(
                    f"| {job.name} | {float(f'{ours:.2g}'):g} | {job.peer_name} | {ratio} | {target} |",
                    flush=True,
                )


main(sys.argv[1:])
