"""Each kind of member that `in_default_mode` covers, seen from inside."""

import pytest

from ktexact.exact import mode as guard
from ktexact.exact.errors import NoBoundError
from tests.modes import current_mode, every_mode, in_mode


@every_mode
def test_every_public_member_runs_in_the_default_mode(mode):
    @guard.in_default_mode
    class Probe:
        constant = 0
        attribute = property(lambda _: current_mode())
        static = staticmethod(current_mode)
        bound = classmethod(lambda _: current_mode())

        def __call__(self):
            return current_mode()

        def items(self):
            yield current_mode()
            yield current_mode()

        def _private(self):
            return current_mode()

    probe = Probe()
    with in_mode(mode):
        seen = [probe.constant, probe.attribute, probe.static(), probe.bound(), probe(), *probe.items()]
        private = probe._private()
    assert seen == [0] * 7 and private == mode


@every_mode
def test_nothing_runs_in_a_mode_that_cannot_be_set(mode, monkeypatch):
    monkeypatch.setattr(guard, "_LIBC", None)
    with in_mode(mode), pytest.raises(NoBoundError, match="round to nearest"):
        guard.in_default_mode(current_mode)()
