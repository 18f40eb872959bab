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
import importlib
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
from tests.mutants import classed, in_compiler, planting
from tests.mutants.groups import BOUNDS, GROUPS, REST, SUITE, group_of, named_tests
from tests.mutants.operators import PACKAGE, Mutant, mutants, statement_of, units

FOLDER = PACKAGE.parent / ".mutants_cache"
SURVIVED, STOPPED = "survived", "out of time"  # any other result names the killer
_ALL_PASSED, _MEMORY, _LONGER = 255, 1 << 29, 6
_SLOWEST = 2.0  # CPU seconds of a traced test, past which it is left out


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
    return set(range(statement_of(mutant).lineno, mutant.node.end_lineno + 1))


class Sweep:
    """A plugin that takes the place of pytest's loop over the tests."""

    def __init__(self, pending, seconds, results, known):
        self.pending, self.seconds, self.results, self.known = pending, seconds, results, known
        self.survey, self.warm, self.controls = Records("tests"), {}, {}
        self.too_slow = Records(
            "too_slow"
        )  # for a test whose compiled code runs as Python, the time it was given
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
            _remember(importlib.import_module(f"tests.kernel.{module}"), name)
        for test in self.items:
            if test not in self.survey:
                seconds, lines = self.traced(test, _SLOWEST)
                self.warm[test] = seconds and self.timed(test)
                self.survey[test] = self.warm[test], lines
        for mutant in self.pending:
            result = self.outcome(mutant, self.seconds)
            if result == SURVIVED and mutant.name not in self.known:
                result = self.outcome(mutant, _LONGER * self.seconds)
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
                breadth = len(lines) + 3  # a test that reaches few units looks closely at each
                costs[test] = (seconds + 0.005) * breadth * siblings[function] / promise
        return sorted(costs, key=costs.get)

    def control(self, unit, test):
        """Run the test here, with no change, which warms it. Returns its time and the unit's lines."""
        if test not in self.warm:
            self.warm[test] = self.timed(test) and self.survey[test][0]
        if not planting.interpreted(unit):
            return self.warm[test], self.survey[test][1].get(unit, ())
        key, allowed = " ".join([test, *planting.entered(unit)]), 2 * self.seconds
        if key not in self.controls:
            self.controls[key] = None, {}
            if self.too_slow.get(key, 0) < allowed:
                with planting.planted(Mutant(unit)):
                    seconds, lines = self.traced(test, allowed)
                self.controls[key] = seconds and seconds / 2, lines  # tracing is slow
                if not seconds:
                    self.too_slow[key] = allowed
        seconds, lines = self.controls[key]
        return seconds, lines.get(unit, ())

    def traced(self, test, allowed, again=True):
        """A test's time and lines, unless it fails or takes longer. A run that had to compile is repeated."""
        compiling, outcome = [], (None, {})

        def stop_the_clock(busy):
            compiling.append(busy)
            signal.setitimer(signal.ITIMER_PROF, 0 if busy else allowed)

        signal.signal(signal.SIGPROF, _too_slow)
        with suppress(TooSlowError):
            compiled.watchers.append(stop_the_clock)
            signal.setitimer(signal.ITIMER_PROF, allowed)
            try:
                outcome = _traced(lambda: self.timed(test))
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
                compiled.watchers.remove(stop_the_clock)
        return self.traced(test, allowed, False) if again and compiling else outcome

    def tests_for(self, mutant, left):
        """Those that reach the mutant's statement, as far as they fit in the time that is left."""
        unit, wanted, chosen = mutant.unit, _lines_of(mutant), []
        interpreted = planting.interpreted(unit)  # then only the control tells which lines a test reaches
        tries = left * (150 if interpreted else 1000)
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


def report(chosen, results, known):
    """Print the counts, and the unexplained survivors as classed.txt would list them. Return their number."""
    counts, news = {group: Counter() for group in GROUPS}, {}
    for mutant in chosen:
        result = results.get(mutant.name, SURVIVED if mutant.name in known else "not run")
        if result == SURVIVED:
            result = known[mutant.name].kind if mutant.name in known else "new"
        elif result not in ("not run", STOPPED):
            result = "killed"
        if result == "new":
            news[mutant.name] = classed.Label("CLASS", "REASON")
        counts[group_of(mutant)][result] += 1
    print(classed.text_of(news))
    for group, count in counts.items():
        print(
            f"{group}: {count.total()} mutants", *(f"{n} {kind}" for kind, n in count.most_common()), sep=", "
        )
    return len(news)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*", help="take only the mutants whose units contain one of these")
    parser.add_argument("--seconds", type=float, default=0.2, help="of tests for one mutant")
    parser.add_argument("--sample", type=int, default=80, help="how many to take that are not on bounds")
    parser.add_argument("--again", action="store_true", help="run the unexplained survivors once more")
    parser.add_argument("--report", action="store_true", help="run nothing")
    options, results, known = parser.parse_args(), Records("results"), classed.labels()
    chosen = [m for unit in units() for m in mutants(unit) if any(w in unit for w in options.words or [""])]
    rest = [mutant for mutant in chosen if group_of(mutant) == REST]
    sample = random.Random(0).sample(rest, len(rest))
    pending = [
        mutant
        for mutant in [m for m in chosen if group_of(m) == BOUNDS] + sample[: options.sample]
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
            [*flags, "--assert=plain", *SUITE], [Sweep(pending, options.seconds, results, known)]
        ):
            return status
    return int(report(chosen, results, known) > 0)


if __name__ == "__main__":
    sys.exit(main())
