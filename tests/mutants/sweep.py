"""Mutate the trusted core mechanically, and list the survivors that classed.txt does not explain.

    python -m tests.mutants.sweep [FILE or FUNCTION ...]

Each mutant runs in a fork of a warm process, against the tests that reach its line, the likeliest killers
first, as many as fit in `--seconds`. A survivor that is not classed then gets six times as long. Results are
kept in .mutants_cache/, and a run resumes from them: delete that folder after a change to the core.
Mutants that act inside the compiler take seconds each, in processes of their own. This needs Linux.
"""

import argparse
import ast
import gc
import json
import os
import random
import resource
import signal
import sys
import threading
import time
from collections import Counter, defaultdict
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from ktexact.kernel import compiled
from tests.mutants import in_compiler, planting
from tests.mutants.groups import GROUPS, REST, SUITE, group_of, named_tests
from tests.mutants.operators import PACKAGE, Mutant, mutants, units

FOLDER = PACKAGE.parent / ".mutants_cache"
CLASSED = Path(__file__).with_name("classed.txt")
SURVIVED, STOPPED = "survived", "out of time"  # any other result names the killer
_ALL_PASSED, _MEMORY, _LONGER = 255, 1 << 29, 6


class Records(dict):
    """A dictionary that is kept in a file, a line at a time."""

    def __init__(self, name):
        FOLDER.mkdir(exist_ok=True)
        self._file = (FOLDER / f"{name}.jsonl").open("a+", buffering=1)
        self._file.seek(0)
        super().__init__(map(json.loads, self._file))

    def __setitem__(self, key, value):
        super().__setitem__(key, value)
        self._file.write(json.dumps([key, value]) + "\n")


class TooSlowError(BaseException):
    """Hypothesis lets it pass."""


def _too_slow(*_):
    raise TooSlowError


def _remember(module, name):
    """The tests' exact routes are slow, and hardly any mutant changes their arguments."""
    route, known = getattr(module, name), {}

    def remembered(*arguments):
        key = repr([argument for argument in arguments if not callable(argument)])
        if key not in known:
            known[key] = route(*arguments)
        return known[key].copy()

    setattr(module, name, remembered)


def _traced(run):
    """What `run` returns, and the lines that it reaches in each unit. A call of compiled code is line 0."""
    reached, owner = defaultdict(set), cache(planting.unit_of)

    def line(frame, *_):
        reached[frame.f_code].add(frame.f_lineno)
        return line

    def call(frame, *_):
        code = frame.f_code
        if code.co_name == "__call__" and code.co_filename == compiled.__file__:
            reached[frame.f_locals["self"].py_func.__code__].add(0)
        return line if code.co_filename.startswith(prefix) else None

    prefix = tuple(str(PACKAGE / folder) for folder in ("exact", "kernel", "core"))
    sys.settrace(call), threading.settrace(call)
    try:
        result = run()
    finally:
        sys.settrace(None), threading.settrace(None)
    lines = defaultdict(set)
    for code, numbers in reached.items():
        lines[owner(code)] |= numbers - {None}
    return result, {unit: sorted(numbers) for unit, numbers in lines.items()}


def _lines_of(mutant):
    """Those of its statement. There are none for a constant, or for the default of an argument."""
    node, line = units()[mutant.unit], mutant.node.lineno
    if isinstance(node, ast.Assign) or line < node.body[0].lineno:
        return set()
    starts = [
        s.lineno for s in ast.walk(node) if isinstance(s, ast.stmt) and s.lineno <= line <= s.end_lineno
    ]
    return set(range(max(starts), mutant.node.end_lineno + 1))


class Sweep:
    """A plugin that takes the place of pytest's loop over the tests."""

    def __init__(self, pending, seconds, results):
        self.pending, self.first_seconds, self.results = pending, seconds, results
        self.survey, self.warm, self.controls = Records("tests"), {}, {}
        self.killers, self.status, self.passed = defaultdict(list), None, True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, item, call):
        """With no traceback, which takes longer than most tests."""
        failed = call.excinfo is not None
        if failed and self.status is not None:
            os._exit(self.status)
        self.passed &= not failed
        return pytest.TestReport(
            item.nodeid, item.location, {}, "failed" if failed else "passed", None, call.when
        )

    def pytest_runtestloop(self, session):
        self.items = {item.nodeid: item for item in session.items if not item.get_closest_marker("skip")}
        for module, name in (("rational", "exponential"), ("rational", "chebyshev"), ("turning", "turn")):
            _remember(sys.modules[f"tests.kernel.{module}"], name)
        for test in self.items:
            if test not in self.survey:
                planting.forget("")
                seconds, lines = _traced(lambda test=test: self.timed(test))
                self.survey[test] = (self.timed(test), lines) if seconds else (None, {})
        known = classes()
        for mutant in self.pending:
            result = self.outcome(mutant, self.first_seconds)
            if result == SURVIVED and mutant.name not in known:
                result = self.outcome(mutant, _LONGER * self.first_seconds)
            self.results[mutant.name] = result
        return True

    def timed(self, test):
        """The CPU time that a test takes, or None if it fails."""
        planting.forget("")
        self.passed, start = True, time.process_time()
        runtestprotocol(self.items[test], log=False)
        return max(time.process_time() - start, 1e-4) if self.passed else None  # the clock may move in ticks

    @cache  # noqa: B019
    def candidates(self, unit):
        """The tests that may reach the unit, by promise for their time. Cases of one test take turns."""
        constant = isinstance(units()[unit], ast.Assign)
        entries = (planting.users(unit) if constant else {unit}) | planting.interpreted(unit)
        stem = Path(unit.partition("::")[0]).stem
        costs, siblings = {}, Counter()
        for test in sorted(self.items, key=lambda test: self.survey[test][0] or 0):
            (seconds, lines), function = self.survey[test], test.partition("[")[0]
            named = any(function in named_tests(entry) for entry in entries)
            named |= planting.may_hide(unit, self.items[test].function)
            if seconds and (named or not entries.isdisjoint(lines)):
                siblings[function] += 1
                promise = 10 if named else 5 if f"test_{stem[:4]}" in test or "_terms" in test else 1
                costs[test] = (seconds + 0.005) * siblings[function] / promise
        return sorted(costs, key=costs.get)

    def control(self, unit, test):
        """Run the test here, with no change, which warms it. Returns its time and the unit's lines."""
        if test not in self.warm:
            self.warm[test] = self.timed(test) and self.survey[test][0]
        if not planting.interpreted(unit):
            return self.warm[test], self.survey[test][1].get(unit, ())
        if (unit, test) not in self.controls:
            self.controls[unit, test] = self.interpret(unit, test)
        return self.controls[unit, test]

    def interpret(self, unit, test, again=True):
        """The same with the unit's callers in Python. A run that had to compile their helpers is repeated."""
        allowed, compiling, outcome = 3 * self.first_seconds, [], (None, ())

        def stop_the_clock(busy):
            compiling.append(busy)
            signal.setitimer(signal.ITIMER_PROF, 0 if busy else allowed)

        signal.signal(signal.SIGPROF, _too_slow)
        with planting.planted(Mutant(unit, "", None, None)), suppress(TooSlowError):
            compiled.watchers.append(stop_the_clock)
            signal.setitimer(signal.ITIMER_PROF, allowed)
            try:
                seconds, lines = _traced(lambda: self.timed(test))
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
                compiled.watchers.remove(stop_the_clock)
            outcome = seconds and seconds / 2, lines.get(unit, ())  # tracing is slow
        return self.interpret(unit, test, False) if again and compiling else outcome

    def tests_for(self, mutant, left):
        """Those that reach the mutant's statement, as far as they fit in the time that is left."""
        unit, wanted, chosen = mutant.unit, _lines_of(mutant), []
        interpreted = planting.interpreted(unit)  # then only the control tells which lines a test reaches
        tries = left * (50 if interpreted else 1000)
        for test in dict.fromkeys(self.killers[unit] + self.candidates(unit)):
            seconds, lines = self.survey[test]
            may_reach = interpreted or not wanted or wanted.intersection(lines.get(unit, ()))
            if tries > 0 and seconds <= left and may_reach:
                seconds, lines = self.control(unit, test)
                tries -= 1
                if seconds and seconds <= left and (not wanted or wanted.intersection(lines)):
                    chosen.append(test)
                    left -= seconds + 0.003
        return chosen

    def outcome(self, mutant, seconds):
        tests = self.tests_for(mutant, seconds)
        planting.prepare(mutant.unit)
        gc.freeze()
        if not (child := os.fork()):
            self.run_in_child(mutant, tests, 3 * seconds + 0.3)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status == _ALL_PASSED:
            return SURVIVED
        if not 0 <= status < len(tests):
            return STOPPED if -status in (signal.SIGPROF, signal.SIGALRM) else "a crash"
        self.killers[mutant.unit].insert(0, tests[status])
        return tests[status]

    def run_in_child(self, mutant, tests, seconds):
        """Its exit status is the number of the test that fails."""
        self.status = _ALL_PASSED - 1
        try:
            size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (size + _MEMORY, size + _MEMORY))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            for number in (signal.SIGPROF, signal.SIGALRM):
                signal.signal(number, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_PROF, seconds)
            signal.alarm(120)  # a deadlock takes no CPU time
            with planting.planted(mutant):
                for self.status, test in enumerate(tests):
                    runtestprotocol(self.items[test], log=False)
                os._exit(_ALL_PASSED)
        finally:
            os._exit(self.status)


def classes():
    """The class of each survivor that has been read."""
    rows = [line.split() for line in CLASSED.read_text().splitlines() if line and line[0] != "#"]
    return {f"{unit} {mark}": kind for unit, kind, *marks in rows for mark in marks}


def report(chosen, results):
    """Print the counts, and return how many survivors are unexplained."""
    known, counts, news = classes(), {group: Counter() for group in GROUPS}, 0
    for mutant in chosen:
        result = results.get(mutant.name, "not run")
        if result == SURVIVED:
            result = known.get(mutant.name, "new")
        elif result not in ("not run", STOPPED):
            result = "killed"
        if result == "new":
            news += 1
            print(f"{mutant.name}  line {mutant.node.lineno}: {mutant.change}")
        counts[group_of(mutant.unit)][result] += 1
    for group, count in counts.items():
        print(
            f"{group}: {count.total()} mutants", *(f"{n} {kind}" for kind, n in count.most_common()), sep=", "
        )
    return news


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*", help="take only the mutants whose names contain one of these")
    parser.add_argument("--seconds", type=float, default=0.2, help="of tests for one mutant")
    parser.add_argument("--sample", type=int, default=80, help=f"how many to take of {REST}")
    parser.add_argument("--again", action="store_true", help="run the unexplained survivors once more")
    parser.add_argument("--report", action="store_true", help="run nothing")
    options, results, known = parser.parse_args(), Records("results"), classes()
    chosen = [m for unit in units() for m in mutants(unit) if any(w in m.name for w in options.words or [""])]
    rest = [mutant for mutant in chosen if group_of(mutant.unit) == REST]
    sample = random.Random(0).sample(rest, len(rest))
    pending = [
        mutant
        for mutant in [m for group in GROUPS[:2] for m in chosen if group_of(m.unit) == group]
        + sample[: options.sample]
        if mutant.name not in results
        or (options.again and results.get(mutant.name) == SURVIVED and mutant.name not in known)
    ]
    apart = [mutant for mutant in pending if in_compiler.test_of(mutant)]
    pending = [mutant for mutant in pending if not in_compiler.test_of(mutant)]
    if apart and not options.report:
        for mutant, passed in in_compiler.outcomes(apart):
            results[mutant.name] = SURVIVED if passed else in_compiler.test_of(mutant)
    if pending and not options.report:
        os.environ["KTEXACT_TESTS"] = "mutants"
        os.chdir(PACKAGE.parent)
        flags = [
            "-qq",
            "-p",
            "no:cacheprovider",
            "-p",
            "no:faulthandler",
            "-p",
            "no:logging",
            "-p",
            "no:warnings",
        ]
        if status := pytest.main(
            [*flags, "--assert=plain", *SUITE], [Sweep(pending, options.seconds, results)]
        ):
            return status
    return int(report(chosen, results) > 0)


if __name__ == "__main__":
    sys.exit(main())
