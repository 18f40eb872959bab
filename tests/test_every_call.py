"""What holds for everything public. public_calls.py finds the calls."""

import copy
import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pytest

import ktexact as kt
from tests.modes import MODES, SUPPORTED, in_mode
from tests.public_calls import bits, call, classes, density, digest, instance, names, outcome, prepared

on_x86 = pytest.mark.skipif(not SUPPORTED, reason="the modes' bits are those of x86 on Linux")


@cache
def by_default(name):
    return digest(call(name))


def run_in(mode, ready):
    with in_mode(mode):
        return outcome(ready)


@on_x86
@pytest.mark.parametrize("name", list(names()))
@pytest.mark.parametrize("labels", [["fast math, upward"], pytest.param(MODES, marks=pytest.mark.deep)])
def test_no_mode_changes_a_result_and_no_call_changes_the_mode(name, labels):
    """The other tests show that the result in the default mode is right."""
    for label in labels:
        assert digest(run_in(MODES[label], prepared(name))) == by_default(name), label
        with ThreadPoolExecutor(1) as worker:
            result = worker.submit(run_in, MODES[label], prepared(name)).result()
        assert digest(result) == by_default(name), f"{label}, on a worker thread"


@pytest.mark.deep
@on_x86
def test_a_mode_set_before_the_import_spoils_no_constant_and_no_cache():
    script = """
import json, numpy
from tests.modes import MODES, current_mode, set_mode
import tests.public_calls as public
mode = MODES["fast math, upward"]
set_mode(mode)
results = {name: public.call(name) for name in public.names() if not name.startswith("plot_")}
assert current_mode() == mode
set_mode(0)
print(json.dumps({name: public.digest(result) for name, result in results.items()}))
"""
    root = Path(__file__).parents[1]
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=root)
    assert run.returncode == 0, run.stderr
    digests = json.loads(run.stdout)
    assert len(digests) > 100 and digests == {name: by_default(name) for name in digests}


def used(name):
    problem = instance(name)
    if hasattr(problem, "judge"):
        bits(problem)
    return problem


def unpickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, unpickled])
def test_every_public_object_is_copied_whole(duplicate):
    derived = [density().truncated(1), *density().symmetry_parts().values(), call("evolve").truncated(3)]
    for value in [*map(used, classes()), *derived]:
        assert bits(duplicate(value)) == bits(value), value


def test_every_error_crosses_between_processes():
    for kind in (kt.InputError, kt.KtexactError, kt.LimitError, kt.MissingExtraError, kt.NoBoundError):
        again = unpickled(kind("the cause"))
        assert (type(again), str(again)) == (kind, "the cause")
