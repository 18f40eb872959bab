"""Feed a parser changed samples, under caps on memory and time, and say what became of each."""

import resource
import signal
import traceback
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple

from ktexact import Density, KtexactError
from tests.fuzz.parsers import CHOICES
from tests.fuzz.samples import Sample

MEMORY = 400 * 10**6  # bytes, beside what the process already has
LONGEST_MESSAGE = 1000
LONGEST_PARENT = 20_000  # bytes of an input that is changed further


class Outcome(NamedTuple):
    kind: str  # "read", "refused" or "fault"
    place: tuple = ()  # the files and lines that led to the error
    text: str = ""


class OutOfTime(BaseException):
    """No reader may take this for damage."""


def trials(parser, seed, path, seconds):
    """Endless inputs with their outcomes. One that is refused in a new place becomes a sample too."""
    random, valid, places = Random(seed), parser.samples(), set()
    _load_the_compiler()
    for sample in valid:
        path.write_bytes(sample.data)
        parser.read(path, **sample.choices)
    found = list(valid)
    while True:
        data, choices = random.choice(random.choice((valid, valid, found)))
        for _ in range(random.choice((1, 1, 1, 2, 2, 3, 5))):
            data = parser.mutated(random, data, random.choice(valid).data)
        if parser.has_choices and random.random() < 0.15:
            key = random.choice(list(CHOICES))
            choices = choices | {key: random.choice(CHOICES[key])}
        path.write_bytes(data)
        outcome = outcome_of(parser, path, choices, seconds)
        if outcome.kind == "refused" and outcome.place not in places and len(data) < LONGEST_PARENT:
            places.add(outcome.place)
            found.append(Sample(data, choices))
        yield Sample(data, choices), outcome


@cache
def _load_the_compiler():
    """A high degree makes a reader load it, and the cap on memory has no room for that."""
    Density.from_expression("Y(2040,1)").norm()


def outcome_of(parser, path, choices, seconds):
    """A clean refusal is a KtexactError of one short line. A warning is a fault."""
    try:
        with warnings.catch_warnings(action="error"), _capped(seconds):
            parser.read(path, **choices)
    except (Exception, OutOfTime) as error:
        text = str(error)
        tidy = parser.echoes or (text.isprintable() and len(text) <= LONGEST_MESSAGE)
        clean = isinstance(error, KtexactError) and text and tidy
        return Outcome(
            "refused" if clean else "fault", _place(error), f"{type(error).__name__}: {text[:300]!a}"
        )
    return Outcome("read")


def _place(error):
    while isinstance(error, KtexactError) and error.__context__:
        error = error.__context__
    frames = traceback.walk_tb(error.__traceback__)
    return tuple(f"{frame.f_code.co_filename.rpartition('/')[2]}:{line}" for frame, line in frames)[-3:]


@contextmanager
def _capped(seconds):
    """The time is that of the processor, so a busy machine changes nothing."""

    def expire(*_):
        raise OutOfTime

    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    cap = held + MEMORY if soft == resource.RLIM_INFINITY else min(held + MEMORY, soft)
    handler = signal.signal(signal.SIGPROF, expire)
    resource.setrlimit(resource.RLIMIT_AS, (cap, hard))
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
        signal.signal(signal.SIGPROF, handler)
