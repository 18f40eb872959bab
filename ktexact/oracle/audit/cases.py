"""A case: one request to an adapter, with the problem that judges the answer. Its id says all of it."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from ktexact.conventions.arrays import array_coefficients, array_of, positions
from ktexact.conventions.numerals import quoted
from ktexact.conventions.table import HEALPY, STANDARD, Convention
from ktexact.exact.errors import InputError, LimitError
from ktexact.oracle.adapters.protocol import LAYOUTS, Array
from ktexact.oracle.operations import OPERATIONS
from ktexact.oracle.operations.case_grids import grid_for
from ktexact.oracle.operations.row import MAX_SIZE, Kind, Operation
from ktexact.special.grids import Grid
from ktexact.special.harmonics import legendre_convention
from ktexact.states.density import export_of, from_entries

INPUTS = ("x", "y", "zonal", "sectoral", "random", "complex", "faint", "broad")
DENSE = ("random", "complex")  # the inputs that have every coefficient, of about the size 1
MOST_MEMBERS = 100_000  # of a batch
_MOST_POINTS = 2**25  # of a grid
_FAINT = 2.0**-60


def _half(text: str) -> float:
    if (2 * float(text)) % 1:
        raise ValueError
    return float(text) if float(text) % 1 else int(text)


def whole_or_half(value: float) -> float:
    """Give a size or an order the type that an id spells it with: 2, and not 2.0."""
    return float(value) if value % 1 else int(value)


def _to_single(x: float, kind: Kind) -> float:
    """Round to the nearest float32 that keeps a polar angle within pi."""
    rounded = np.float32(min(max(x, -3e38), 3e38))
    is_past_pi = kind is Kind.POLAR and x <= math.pi < float(rounded)
    return float(np.nextafter(rounded, 0) if is_past_pi else rounded)


# How a field is read from an id, and what a message calls it. All other kinds are doubles.
_TYPES: dict[Kind, tuple[Any, str]] = {
    **dict.fromkeys((Kind.DEGREE, Kind.ORDER, Kind.SPIN_WEIGHT, Kind.STEPS), (int, "INT")),
    **dict.fromkeys((Kind.SPIN, Kind.PROJECTION, Kind.OFFSET), (_half, "HALF_OR_INT")),
    **dict.fromkeys((Kind.INPUT, Kind.WORD), (str, "STR")),
}
_row = cache(OPERATIONS.__getitem__)
_SINGLE = ",precision=single"


class _Named(SimpleNamespace):
    """A case as the functions of its row take it. Its density is made only if one of them wants it."""

    @cached_property
    def initial(self) -> Any:
        return from_entries(array_coefficients(self.coefficients, self.convention))


@dataclass(frozen=True)
class Case:
    """One request to an adapter: an operation, and a value for each of its fields.

    In single precision every number of a request is a float32. No convention means the adapter's first.
    With `batch` it is the first of so many members, which `batches.py` makes, in arrays of this `layout`.
    """

    operation: str
    values: tuple[Any, ...]
    single: bool = False
    convention: str | None = None
    batch: int = 0
    layout: str = LAYOUTS[0]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read an id, which has the form operation:field=value,field=value, and may end with its variant."""
        operation, _, rest = text.partition(":")
        rest, _, convention = rest.partition(",convention=")
        single, rest = rest.endswith(_SINGLE), rest.removesuffix(_SINGLE)
        batch = re.search(rf",batch=([1-9][0-9]{{0,8}})(?:,layout=({'|'.join(LAYOUTS)}))?$", rest)
        rest = rest[: batch.start()] if batch else rest
        if operation not in OPERATIONS:
            raise InputError(f"the case {quoted(text)} must start with one of {':, '.join(OPERATIONS)}:")
        types = {name: _TYPES.get(kind, (float, "FLOAT")) for name, kind in _row(operation).fields.items()}
        pairs = [item.partition("=")[::2] for item in rest.split(",")]
        try:
            if sorted(name for name, _ in pairs) != sorted(types):
                raise ValueError
            case = cls(operation, tuple(read(dict(pairs)[name]) for name, (read, _) in types.items()))
        except ValueError:
            form = ",".join(f"{name}={word}" for name, (_, word) in types.items())
            raise InputError(f"the case {quoted(text)} must have the form {operation}:{form}") from None
        case = replace(case, batch=int(batch[1]), layout=batch[2] or case.layout) if batch else case
        if flaw := case.flaw:
            raise InputError(flaw)
        return case.varied(single, legendre_convention(convention).name if convention else None)

    def __str__(self) -> str:
        fields = ",".join(f"{name}={value}" for name, value in self.fields.items())
        convention = f",convention={self.convention}" if self.convention else ""
        batch = f",batch={self.batch},layout={self.layout}" if self.batch else ""
        return f"{self.operation}:{fields}{batch}{_SINGLE * self.single}{convention}"

    @property
    def alone(self) -> Self:
        """The same case, outside any batch."""
        return replace(self, batch=0, layout=LAYOUTS[0])

    @property
    def grid(self) -> Grid | None:
        """The grid of its map, if its field `grid` names one."""
        return grid_for(self.fields["grid"], self.size) if "grid" in self.row.fields else None

    def varied(self, single: bool, convention: str | None) -> Self:
        """Return the same case in another precision and convention."""
        values = tuple(
            _to_single(x, kind) if single and kind not in _TYPES else x
            for x, kind in zip(self.values, self.row.fields.values(), strict=True)
        )
        return replace(self, values=values, single=single, convention=convention)

    @property
    def precision(self) -> str:
        return "single" if self.single else "double"

    @property
    def variant(self) -> str:
        """Its precision and convention in words, or nothing for doubles in the adapter's first convention."""
        return ", ".join(filter(None, ["single precision" * self.single, self.convention]))

    def changed(self, **fields: Any) -> Self:
        """Return the same case with other values in these fields."""
        return replace(self, values=tuple((self.fields | fields).values()))

    @property
    def row(self) -> Operation:
        return _row(self.operation)

    @property
    def fields(self) -> dict[str, Any]:
        return dict(zip(self.row.fields, self.values, strict=True))

    @property
    def named(self) -> SimpleNamespace:
        """The case as the functions of its row take it."""
        return _Named(**self.fields, single=self.single)

    def _named_in(self, convention: Convention) -> SimpleNamespace:
        named = self.named
        named.convention, named.input_array = convention, partial(self.input_array, convention)
        return named

    def of_kind(self, *kinds: Kind) -> list[Any]:
        """List the values of the fields of these kinds."""
        return [value for name, value in self.fields.items() if self.row.fields[name] in kinds]

    @property
    def flaw(self) -> str | None:
        """Why these values make no case, if they do not."""
        if not all(math.isfinite(value) for value in self.values if isinstance(value, float)):
            return f"the numbers in the case {str(self)!r} must be finite"
        if not {*self.of_kind(Kind.INPUT)} <= {*INPUTS}:
            return f"the input of a case must be one of {', '.join(INPUTS)}"
        words = (x.partition("_")[0] if "grid" in self.row.fields else x for x in self.of_kind(Kind.WORD))
        if not {*words} <= {*self.row.words}:
            return f"the word in this case must be one of {', '.join(self.row.words)}"
        if self.batch > MOST_MEMBERS:
            return f"a batch may have at most {MOST_MEMBERS} members"
        try:
            if 0 <= self.size <= MAX_SIZE and self.grid and math.prod(self.grid.shape) > _MOST_POINTS:
                return f"the grid of a case may have at most {_MOST_POINTS} points"
        except (InputError, LimitError) as error:
            return f"the grid of a case is a word such as GL, GL_5_9 or healpix_4: {error}"
        if not (least := self.row.smallest(self.named)) <= self.size <= MAX_SIZE:
            return f"{self.row.size} must be from {least} to {MAX_SIZE} in this case"
        is_zero = any(v and not any(v) for v in map(self.of_kind, (Kind.VECTOR, Kind.QUATERNION)))
        if is_zero or any(abs(x) > 1 for x in self.of_kind(Kind.COSINE)) or not self.row.valid(self.named):
            return f"the case {str(self)!r} is outside the domain of {self.operation}"
        return None

    def is_fair(self, max_degree: int | None) -> bool:
        """Tell whether any code that goes to this degree can be expected to answer the case."""
        named = self.named
        named.max_degree = max_degree
        return all(0 <= theta <= math.pi for theta in self.of_kind(Kind.POLAR)) and self.row.searched(named)

    @property
    def size(self) -> Any:
        """The field that an audit raises, such as the degree. A half-integer is a float."""
        return self.fields[self.row.size]

    def at(self, size: float) -> Self:
        """Return the same case at another degree or number of steps."""
        return self.changed(**{self.row.size: whole_or_half(size)})

    @property
    def series(self) -> str:
        """What stays the same as the size varies, for people to read."""
        fields = ", ".join(
            value if isinstance(value, str) else f"{name} {'pi/2' if value == math.pi / 2 else value}"
            for name, value in self.fields.items()
            if name != self.row.size
        )
        return fields + f", first of a {self.layout} batch of {self.batch}" * bool(self.batch)

    @property
    def smallest(self) -> int:
        """The least size that a sweep tries."""
        return max(math.ceil(self.row.smallest(self.named)), int(self.row.counts_steps))

    @property
    def degree(self) -> float:
        """The largest degree involved."""
        return self.row.degree(self.named) if self.row.degree else self.size

    @property
    def has_half_integer(self) -> bool:
        return any(value % 1 for value in self.of_kind(Kind.SPIN, Kind.PROJECTION, Kind.OFFSET))

    @property
    def entries(self) -> int:
        """About how many numbers the answer holds."""
        if self.row.gives_coefficients:
            return (int(self.degree) + 1) ** 2
        return math.prod(self.row.shape(self.named) if self.row.shape else self.problem(STANDARD).shape)

    def arguments(self, convention: Convention) -> tuple[Any, ...]:
        """Return the words of the request."""
        if self.row.request:
            return tuple(self.row.request(self._named_in(convention)))
        if not self.row.takes_coefficients:
            return self.values
        return tuple(value for name, value in self.fields.items() if self.row.fields[name] is not Kind.INPUT)

    def request(self, convention: Convention) -> tuple[tuple[Any, ...], Array | None]:
        """Return the arguments, and the array if there is one, as an adapter receives them."""
        arguments = self.arguments(convention)
        if not self.row.takes_coefficients:
            return arguments, None
        if self.row.sent:
            return arguments, self._rounded(self.row.sent(self._named_in(convention)))
        return arguments, self.input_array(convention, arguments[0])

    def input_array(self, convention: Convention, lmax: int) -> Array:
        """Build this case's input in a convention. It has no degrees below a spin weight."""
        name = self.of_kind(Kind.INPUT)[0]
        array = _last_coefficients(name, lmax).copy()
        array[: max(map(abs, self.of_kind(Kind.SPIN_WEIGHT)), default=0) ** 2] = 0
        if convention == STANDARD:
            return self._rounded(array)
        if convention == HEALPY:
            l, m = positions(convention, lmax)
            return self._rounded(array[l * l + l + m])
        if convention.normalization == "unnorm" and (name == "faint" or (self.single and lmax > 24)):
            raise LimitError("unnormalised coefficients would lose digits to underflow")
        density = from_entries(array_coefficients(array, STANDARD))
        return self._rounded(array_of(export_of(density, convention, lmax)))

    def _rounded(self, array: Array) -> Array:
        narrow = np.complex64 if np.iscomplexobj(array) else np.float32
        return array.astype(narrow).astype(array.dtype) if self.single else array

    def problem(self, convention: Convention) -> Any:
        """Pose the judge's problem. It keeps its reference from one answer to the next."""
        named = self._named_in(convention)
        if self.row.takes_coefficients:
            named.coefficients = self.input_array(convention, self.arguments(convention)[0])
        return self.row.pose(named)


def coefficients(name: str, lmax: int) -> Array:
    """Build one of INPUTS in the standard layout. A larger lmax adds degrees, and changes no lower one."""
    l, m = positions(STANDARD, lmax)
    if name == "faint":
        return _FAINT * coefficients("random", lmax)
    if name in ("random", "complex", "broad"):  # an evolution takes more degrees of the last
        # RandomState's stream is frozen across versions of NumPy, and these operations are exact.
        values = (2 * np.random.RandomState(1995).random_sample(2 * l.size) - 1).view(complex)
    elif name in ("x", "y"):
        values = ((l == 1) & (m == 1)) * (-1 + 0j if name == "x" else 1j)
    else:
        values = (m == (l if name == "sectoral" else 0)).astype(complex)
    if name == "complex":
        return values
    mirrored = np.where(m % 2, -1, 1) * values[l * l + l - m].conj()
    return np.where(m > 0, values, np.where(m < 0, mirrored, values.real))


_last_coefficients = lru_cache(1)(coefficients)  # a case needs them for its request and for its problem
