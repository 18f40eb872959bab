import re
from pathlib import Path

import pytest

import ktexact
from ktexact.special import patience
from ktexact.special.patience import Patience


@pytest.mark.parametrize(
    ("loaded", "stored", "seconds", "calls"),
    [
        (True, True, 0.1, 0),
        (False, True, 0.3, 2),
        (False, True, 1, 0),
        (True, False, 1, 5),
        (False, False, 6, 0),
        (True, True, 0.001, None),
    ],
)
def test_arb_works_until_that_has_cost_the_wait(monkeypatch, loaded, stored, seconds, calls):
    monkeypatch.setattr(patience, "compiler_pays", lambda large: loaded or large)
    monkeypatch.setattr(patience, "is_compiled", lambda _: stored)
    work = Patience(["pair_balls:entrywise"], compiling=5)
    assert next((k for k in range(10_000) if work.has_run_out(seconds)), None) == calls


def test_it_never_runs_out_without_numba(monkeypatch):
    monkeypatch.setattr(patience, "compiler_pays", lambda _: False)
    assert not Patience(["no:such_kernel"], compiling=5).has_run_out(1e9)


def test_every_patience_names_compiled_functions():
    sources = "".join(path.read_text() for path in Path(ktexact.__file__).parent.rglob("*.py"))
    names = re.findall(r'"(.*?)"', "".join(re.findall(r"Patience\(\s*\[.*\]", sources)))
    assert len(names) >= 10
    for name in names:
        assert Patience([name], compiling=1)._is_compiled() in (True, False)  # or else it raises
