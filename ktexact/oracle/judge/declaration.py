"""How a problem declares its arguments, once, for every route to it. This module imports nothing heavy.

A problem's class lists its arguments as annotated fields, and each annotation holds an `Argument`. The
constructor, the flags of `ktexact check`, an adapter's request and an audit's draws all follow from that.
"""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from enum import Enum, auto
from types import SimpleNamespace
from typing import Any, Literal, TypeVar, dataclass_transform, get_args

from ktexact.exact.mode import in_default_mode

T = TypeVar("T")
REQUIRED: Any = object()


class Kind(Enum):
    """What a field of a case is, so that a search can cover its domain without knowing the operation."""

    DEGREE = auto()  # 0, 1, 2, ...
    SPIN = auto()  # a degree that may be a half-integer
    ORDER = auto()  # a whole number of either sign
    PROJECTION = auto()  # an order that may be a half-integer
    OFFSET = auto()  # how far another degree lies from the one that a sweep varies; it may be a half-integer
    SPIN_WEIGHT = auto()  # a small whole number of either sign
    STEPS = auto()
    POLAR = auto()  # an angle from 0 to pi
    AZIMUTH = auto()
    ANGLE = auto()  # of a turn, of any size and sign
    TWIST = auto()
    COSINE = auto()  # from -1 to 1
    VECTOR = auto()  # one of three components, which are not all zero
    QUATERNION = auto()  # one of w, x, y and z, which are not all zero
    INPUT = auto()  # the name of a set of coefficients
    WORD = auto()  # one of the operation's `words`


ANGLES = (Kind.POLAR, Kind.AZIMUTH, Kind.ANGLE, Kind.TWIST)
COORDINATES = (Kind.COSINE, Kind.VECTOR, Kind.QUATERNION)
EULER = ("alpha", "beta", "gamma")


@dataclass(frozen=True)
class Argument:
    """One sort of argument: how it is checked, given on the command line, and drawn by an audit.

    `reads` says what its flag takes. text: a number, kept exact, or a name. array: numbers separated by
    commas, or a file. numbers: a file of any size, as its real and imaginary parts. triple: three numbers.
    density: an expression or a coefficient file. coefficients: the numbers of such a file, as they stand.
    An argument with `parts` has their flags in place of its own.
    """

    metavar: str = ""
    help: str = ""  # with none, and no parts, it has no flag
    reads: Literal["text", "integer", "switch", "array", "numbers", "triple", "density", "coefficients"] = (
        "text"
    )
    parse: Callable[[Any, str], Any] = lambda value, name: value
    kind: Kind | None = None
    member_axes: int | None = None  # if it may be a batch: how many axes one member has
    components: tuple[str, ...] = ()  # the names along its last axis, for a case and for a file's columns
    parts: Mapping[str, "Argument"] = field(default_factory=dict)
    assemble: Callable[..., Any] | None = None  # makes its value from its parts, or from what its flag took
    default: Any = REQUIRED


class Parameters(SimpleNamespace):
    """A problem's parsed arguments. Two are equal if they hold equal numbers and the very same arrays."""

    def _key(self) -> tuple[Any, ...]:
        return tuple(x if x.__hash__ else id(x) for x in vars(self).values())

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self._key())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and self._key() == other._key()

    def __ne__(self, other: object) -> bool:
        return not self == other


@dataclass_transform(eq_default=False)
def declared(problem: type[T]) -> type[T]:
    """Give a problem's class a constructor for its annotated fields, and list them as `_arguments`."""
    made: Any = dataclass(eq=False, repr=False)(problem)
    made._arguments = {
        x.name: replace(get_args(x.type)[1], default=REQUIRED if x.default is MISSING else x.default)
        for x in fields(made)
    }
    for name in {*made._arguments, "__dataclass_fields__"} & vars(made).keys():
        delattr(made, name)  # the arguments do not stay as attributes, so their defaults must not either
    return in_default_mode(problem)
