"""Goals that are generated from the source of ktexact, and faults that show each of them to depend on it."""

import sys

from claims import fails_somewhere

from reading.source import Code


def from_code(goal, *faults):
    """The residuals `goal(code)` for the source as it is. Each fault must make one of them other than zero.

    A fault is (name, old, new): in a copy of the definition of that name, the text `old` becomes `new`.
    """
    if not faults:
        sys.exit(f"FAILED: no fault is planted for {goal.__name__}")
    for fault in faults:
        if not fails_somewhere(goal(Code(fault))):
            sys.exit(f"FAILED: {goal.__name__} does not notice the fault {fault}")
    return list(goal(Code()))
