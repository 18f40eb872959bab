import sys
import warnings
from collections import Counter
from itertools import count, islice

import pytest

from ktexact import InputError
from tests.fuzz.parsers import PARSERS, Parser
from tests.fuzz.trials import MEMORY, outcome_of, trials

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs /proc")

INPUTS = 80
ENDLESS = 120  # seconds of processor time


@pytest.mark.sampled
@pytest.mark.parametrize("name", PARSERS)
def test_each_input_is_read_or_cleanly_refused(tmp_path, name):
    kinds = Counter()
    for sample, outcome in islice(trials(PARSERS[name], 0, tmp_path / "input", ENDLESS), INPUTS):
        assert outcome.kind != "fault", (outcome, sample)
        kinds[outcome.kind] += 1
    assert kinds["read"] and kinds["refused"]


def refuse(message):
    raise InputError(message)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (lambda _: [][0], "IndexError"),
        (lambda _: warnings.warn("overflow", RuntimeWarning, stacklevel=1), "RuntimeWarning"),
        (lambda _: bytes(2 * MEMORY), "MemoryError"),
        (lambda _: any(n < 0 for n in count()), "OutOfTime"),
        (lambda _: refuse("two\nlines"), "InputError"),
        (lambda _: refuse("9" * 4000), "InputError"),
    ],
)
def test_each_kind_of_fault_is_noticed(read, text):
    outcome = outcome_of(Parser(None, None, read), None, {}, 0.02 if text == "OutOfTime" else ENDLESS)
    assert outcome.kind == "fault" and outcome.text.startswith(text)
