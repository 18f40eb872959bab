"""Fuzz each parser for so many seconds of processor time: python -m tests.fuzz SECONDS [PARSER...]

Each parser has a process of its own, so a crash or a hang in compiled code is reported too. The input of each
kind of fault is kept in a temporary folder.
"""

import argparse
import multiprocessing
import resource
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.fuzz.parsers import PARSERS
from tests.fuzz.trials import trials

SECONDS_AN_INPUT = 15  # the work that an expression may take is about 10


def fuzz(name, seconds, seed, folder):
    counts, seen, slowest, start = Counter(), set(), 0, None
    for sample, outcome in trials(PARSERS[name], seed, folder / name, SECONDS_AN_INPUT):
        now = time.process_time()
        if start is None:
            start = last = now
        slowest, last = max(slowest, now - last), now
        resource.setrlimit(resource.RLIMIT_CPU, (int(now) + 2 * SECONDS_AN_INPUT, resource.RLIM_INFINITY))
        counts[outcome.kind] += 1
        if outcome.kind == "fault" and outcome.place not in seen:
            seen.add(outcome.place)
            (kept := folder / f"{name}-{len(seen)}").write_bytes(sample.data)
            print(f"  {kept} {sample.choices}\n    {' '.join(outcome.place)}\n    {outcome.text}", flush=True)
        if now - start > seconds:
            break
    print(
        f"{name}: {counts.total()} inputs, {counts['read']} read, {counts['refused']} refused, "
        f"{counts['fault']} faults; the slowest took {slowest:.1f} s"
    )
    sys.exit(bool(seen))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("seconds", type=float)
    parser.add_argument("parsers", nargs="*", help=f"by default all of {', '.join(PARSERS)}")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.parsers) - set(PARSERS):
        parser.error(f"there is no parser {min(unknown)}. Choose from {', '.join(PARSERS)}")
    folder, failed = Path(tempfile.mkdtemp(prefix="ktexact-fuzz-")), False
    for name in arguments.parsers or PARSERS:
        child = multiprocessing.get_context("fork").Process(
            target=fuzz, args=(name, arguments.seconds, arguments.seed, folder)
        )
        child.start()
        child.join()
        if child.exitcode < 0:
            print(f"{name}: ended by signal {-child.exitcode} on {folder / name}", flush=True)
        failed |= child.exitcode != 0
    if not failed:
        shutil.rmtree(folder)
    return failed


if __name__ == "__main__":
    sys.exit(main())
