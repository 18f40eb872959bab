"""What an adapter says of itself in answer to `hello`. See docs/adapters.md."""

import re
from dataclasses import dataclass, field
from typing import IO

from ktexact.conventions.numerals import quoted
from ktexact.conventions.table import STANDARD, Convention, convention_named
from ktexact.exact.errors import InputError
from ktexact.oracle.adapters.protocol import ProtocolError, printable, read_line
from ktexact.oracle.operations import OPERATIONS
from ktexact.special.harmonics import legendre_convention

Variant = tuple[bool, str | None]  # is the precision single? The convention's name, or None for the first

_MOST_LINES = 200
_PRECISIONS = r"precision((?: (?:double|single)){1,2})"


@dataclass
class Greeting:
    """What an adapter says of itself. `offers` maps each operation to its largest degree, or to None."""

    name: str
    version: str = "unknown"
    convention: Convention = STANDARD
    notes: tuple[str, ...] = ()
    offers: dict[str, int | None] = field(default_factory=dict)
    binary: bool = False
    half_integers: bool = False
    conventions: dict[str, tuple[Convention, ...]] = field(default_factory=dict)
    precisions: dict[str, frozenset[str]] = field(default_factory=dict)
    seconds: dict[str, tuple[int, float]] = field(default_factory=dict)  # a degree, and a call's time there
    arrays: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the parameters that take a batch
    in_place: set[str] = field(default_factory=set)  # the operations that may change their input

    def conventions_of(self, operation: str) -> tuple[Convention, ...]:
        """List an operation's conventions. A case that names none is in the first."""
        usual = self.convention if OPERATIONS[operation].conventional else STANDARD
        return self.conventions.get(operation, (usual,))

    def precisions_of(self, operation: str) -> frozenset[str]:
        """Return the precisions in which an operation is offered: `double`, `single` or both."""
        return self.precisions.get(operation, frozenset({"double"}))

    def variants(self, operation: str) -> list[Variant]:
        """List the pairs of precision and convention in which an operation is offered, the main one first."""
        singles = [word == "single" for word in sorted(self.precisions_of(operation))]
        names = [None, *(convention.name for convention in self.conventions_of(operation)[1:])]
        return [(single, name) for name in names for single in singles]


def read_greeting(replies: IO[bytes], adapter: str) -> Greeting:
    """Read an adapter's answer to `hello`.

    Raise InputError if it cannot work as it says, and ProtocolError if a line is none of a greeting.
    """
    said, described = Greeting(printable(adapter)), set[str]()
    operation = f"({'|'.join(OPERATIONS)})"
    for _ in range(_MOST_LINES):
        line = read_line(replies)
        word, _, rest = line.partition(" ")
        if word == "ready":
            break
        if word == "error":
            raise InputError(rest)
        described.update(rest.split()[:1] if word == "for" else ())
        if word in ("name", "version") and rest:
            setattr(said, word, rest)
        elif word == "convention" and rest:
            said.convention = convention_named(rest)
        elif word == "note":
            said.notes += (rest,)
        elif line in ("binary", "half-integers"):
            setattr(said, line.replace("-", "_"), True)
        elif match := re.fullmatch(rf"offers {operation}(?: ([0-9]{{1,9}}))?", line):
            said.offers[match[1]] = int(match[2]) if match[2] else None
        elif match := re.fullmatch(_PRECISIONS, line):
            said.precisions = dict.fromkeys(OPERATIONS, frozenset(match[1].split())) | said.precisions
        elif match := re.fullmatch(rf"for {operation} {_PRECISIONS}", line):
            said.precisions[match[1]] = frozenset(match[2].split())
        elif match := re.fullmatch(rf"for {operation} convention (.+)", line):
            said.conventions[match[1]] = conventions_named(match[1], match[2].split())
        elif match := re.fullmatch(rf"for {operation} seconds ([0-9]{{1,9}}) ([0-9]{{1,9}}\.?[0-9]*)", line):
            said.seconds[match[1]] = int(match[2]), float(match[3])
        elif match := re.fullmatch(rf"for {operation} arrays((?: \S+)*)", line):
            said.arrays[match[1]] = array_parameters(match[1], match[2].split())
        elif match := re.fullmatch(rf"for {operation} in-place", line):
            said.in_place.add(match[1])
        else:
            raise ProtocolError(f"{quoted(line)}, which is no line of a greeting")
    else:
        raise ProtocolError(f"{_MOST_LINES} lines of greeting and no 'ready'")
    if not said.offers:
        raise InputError(f"it offers none of {', '.join(OPERATIONS)}")
    if name := min(described - said.offers.keys(), default=None):
        raise InputError(f"it has a line 'for {name} ...', and no line 'offers {name}'")
    return said


def array_parameters(operation: str, names: list[str]) -> tuple[str, ...]:
    """Put in order the parameters that an adapter takes as arrays. Naming none means all that can be."""
    possible = OPERATIONS[operation].batched
    if not possible or not {*names} <= {*possible}:
        which = f"only {', '.join(possible)}" if possible else "nothing"
        raise InputError(f"of the arguments of {operation}, {which} can come as arrays")
    return tuple(name for name in possible if name in names or not names)


def conventions_named(operation: str, names: list[str]) -> tuple[Convention, ...]:
    """Look up the conventions that are named for an operation, and refuse any that it would ignore."""
    look_up = legendre_convention if operation.startswith("legendre") else convention_named
    conventions = tuple(dict.fromkeys(map(look_up, names)))
    may_differ = OPERATIONS[operation].conventional or operation.startswith("harmonics")
    if conventions != (STANDARD,) and not may_differ:
        raise InputError(
            f"{operation} is judged in the convention standard only, so the adapter must convert"
        )
    return conventions
