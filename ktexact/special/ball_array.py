"""An array of balls, real or complex, which holds either Arb's balls or `Pairs` of doubles.

Outside the class, only `ball_array`, `balls_of` and `pairs_of` know which.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from numbers import Number
from operator import attrgetter, methodcaller
from typing import Any, cast

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpz
from numpy.typing import DTypeLike, NDArray

from ktexact.exact.arrays import Floats, Objects
from ktexact.exact.balls import precision
from ktexact.exact.errors import InputError
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Exact
from ktexact.inputs.parse import exact
from ktexact.special.arguments import nested_array
from ktexact.special.ball_arithmetic import LEAST_BITS, OPERATIONS, working_bits
from ktexact.special.ball_pairs import Pairs, each, ends, normalised, outward, to_balls, to_pairs
from ktexact.special.patience import Patience
from ktexact.special.real_balls import rearranged
from ktexact.support.pickling import packed

_SHOWN_DIGITS, _SHOWN_BALLS, _SHOWN_EDGE = 15, 100, 3
_OPERANDS = (Number, str, Exact, fmpz, fmpq, list, tuple, range)  # besides arrays and balls
_ARB_SECONDS = 4e-6  # for an entry of an operation, which first becomes a ball
_MODERATE = 2.0**400  # a factor past this, or below its inverse, could cost pairs their relative accuracy
PATIENCE = Patience(["pair_balls:entrywise"], compiling=1.5)

Axis = int | tuple[int, ...] | None


def _operator(ufunc: np.ufunc, *, reflected: bool = False) -> Callable[[Any, Any], Any]:
    """Make the method behind a binary operator. It leaves a density or a ket to that class."""

    def method(self: Any, other: Any) -> Any:
        is_operand = isinstance(other, _OPERANDS) or hasattr(other, "__array__") or holds_balls(other)
        if not is_operand or getattr(other, "__array_ufunc__", True) is None:
            return NotImplemented
        return _computed(ufunc, *((other, self) if reflected else (self, other)))

    return method


@in_default_mode
class BallArray:
    """An array of balls, each of which contains its true value. An index gives a ball, or a smaller array.

    `+ - * / @`, `abs` and comparisons take balls, exact numbers and arrays of either, on both sides, and
    keep every radius. Only `np.asarray`, `float` and `complex` drop it: they give the midpoints as doubles,
    which certify nothing. `bounds()` gives doubles that do.

    >>> d = kt.rotation_matrix(2, angles=(0.3, 1.1, -0.7))
    >>> error = abs(d @ d.conj().T - np.eye(5))
    >>> bool(error.max() < 1e-25)
    True
    """

    __slots__ = ("_held", "_is_complex")
    _held: Objects | Pairs
    _is_complex: bool
    __pandas_priority__ = 10_000  # so that a Series on the left of an operator defers to this class

    def __init__(self, *_: object) -> None:
        raise InputError("a BallArray is made by functions such as ktexact.harmonics")

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis. That of a single value is ()."""
        return self._held.shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of balls."""
        return math.prod(self.shape)

    @property
    def is_complex(self) -> bool:
        """Whether its balls are `acb`, and not `arb`."""
        return self._is_complex

    @property
    def real(self) -> "BallArray":
        """The real part of each ball."""
        return self._part("real")

    @property
    def imag(self) -> "BallArray":
        """The imaginary part of each ball."""
        return self._part("imag")

    def _part(self, name: str) -> "BallArray":
        part, held = attrgetter(name), self._held
        return ball_array(part(held) if isinstance(held, Pairs) else each(part, held))

    def _rearranged(self, rearrange: Callable[[Any], Any]) -> "BallArray":
        return ball_array(rearranged(self._held, rearrange), self._is_complex)

    @property
    def T(self) -> "BallArray":
        """The same balls with the axes reversed."""
        return self._rearranged(np.transpose)

    @property
    def radius(self) -> arb:
        """A bound on the distance of any true value from its midpoint, as an exact ball."""
        held = self._held
        if isinstance(held, Pairs):
            zero = np.zeros((), held.high.dtype)
            held = to_balls(Pairs(zero, zero, held.radius.max(initial=0)))
        with precision(64):
            return max((x.rad() for x in held.flat), default=arb(0))  # radii are exact, so ordered

    def bounds(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Give doubles `lower` and `upper`, rounded outward. Complex ones bound each of the two parts."""
        if not self._is_complex:
            return _ends(self._held, -1), _ends(self._held, 1)
        lower, upper = np.empty(self.shape, complex), np.empty(self.shape, complex)
        lower.real, upper.real = self.real.bounds()
        lower.imag, upper.imag = self.imag.bounds()
        return lower, upper

    def reshape(self, *shape: Any) -> "BallArray":
        """Give the same balls in another shape, as NumPy does."""
        return self._rearranged(methodcaller("reshape", *shape))

    def tolist(self) -> Any:
        """Give the balls in nested lists."""
        return balls_of(self).tolist()

    def conj(self) -> "BallArray":
        """Give the complex conjugate of each ball."""
        return cast(BallArray, _computed(np.conjugate, self))

    def sum(self, axis: Axis = None, *, keepdims: bool = False) -> "BallArray":
        """Enclose the sum of all entries, or the sums along one axis or several."""
        return cast(BallArray, _computed(np.sum, self, axis=axis, keepdims=keepdims))

    def max(self, axis: Axis = None, *, keepdims: bool = False) -> "BallArray":
        """Enclose the largest true value of a real array, or the largest along one axis or several."""
        if self._is_complex:
            raise InputError("complex balls have no largest. Take their abs, real or imag first")
        return cast(BallArray, _computed(np.max, self, axis=axis, keepdims=keepdims))

    __add__, __radd__ = _operator(np.add), _operator(np.add, reflected=True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, reflected=True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, reflected=True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, reflected=True)
    __matmul__, __rmatmul__ = _operator(np.matmul), _operator(np.matmul, reflected=True)
    __lt__, __le__, __eq__ = _operator(np.less), _operator(np.less_equal), _operator(np.equal)
    __gt__, __ge__, __ne__ = _operator(np.greater), _operator(np.greater_equal), _operator(np.not_equal)

    def __neg__(self) -> "BallArray":
        return cast(BallArray, _computed(np.negative, self))

    def __abs__(self) -> "BallArray":
        return cast(BallArray, _computed(np.absolute, self).real)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if "out" in options:
            raise InputError("an array of doubles cannot take balls in place. Write a = a + b, not a += b")
        if method != "__call__" or options or ufunc not in OPERATIONS:
            raise _unsupported(ufunc)
        return abs(self) if ufunc is np.absolute else _computed(ufunc, *operands)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function not in _FUNCTIONS:
            raise _unsupported(function)
        return _FUNCTIONS[function](*arguments, **options)

    @property
    def _data(self) -> None:
        """A masked array on the left of an operator never defers. It reads this, or else the midpoints."""
        raise InputError("a masked array would drop the radii of a BallArray. Fill it first, with filled()")

    def __getitem__(self, index: Any) -> Any:
        chosen = self._held[index]
        if isinstance(chosen, Pairs) and not isinstance(chosen.high, np.ndarray):
            return to_balls(chosen)[()]
        return ball_array(chosen, self._is_complex) if isinstance(chosen, np.ndarray | Pairs) else chosen

    def __len__(self) -> int:
        return len(self._held.high if isinstance(self._held, Pairs) else self._held)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("the midpoints of a BallArray are always a copy")
        if dtype is not None and np.dtype(dtype) == object:  # no radius is dropped where it can be held
            return balls_of(self).copy()
        if isinstance(self._held, Pairs):
            midpoints = np.asarray(np.add(self._held.high, self._held.low, order="C"))
        else:
            kind = complex if self._is_complex else float
            midpoints = np.fromiter(map(kind, self._held.flat), kind, self.size).reshape(self.shape)
        return midpoints if dtype is None else midpoints.astype(dtype)

    def __float__(self) -> float:
        return float(np.asarray(self).item())

    def __complex__(self) -> complex:
        return complex(np.asarray(self).item())

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._held, Pairs):
            return ball_array, (self._held,)
        return _unpickled, (packed(self._held.ravel().tolist()), self.shape, self._is_complex)

    def __repr__(self) -> str:
        text = np.array2string(
            _with_edges(self),
            separator=", ",
            prefix="BallArray(",
            threshold=_SHOWN_BALLS if self.size <= _SHOWN_BALLS else 0,
            edgeitems=_SHOWN_EDGE,
            formatter={"object": methodcaller("str", _SHOWN_DIGITS)},
        )
        return f"BallArray({text}, shape={self.shape})"


def ball_array(balls: Any, is_complex: bool = False) -> BallArray:
    """Wrap `Pairs`, or an array or a list of balls: all `acb` if it is complex, and otherwise all `arb`."""
    array = object.__new__(BallArray)
    if isinstance(balls, Pairs):
        array._held, array._is_complex = balls.map(np.asarray), balls.is_complex
    else:
        array._held, array._is_complex = np.asarray(balls, dtype=object), is_complex
    return array


def balls_of(array: BallArray) -> Objects:
    """Give the balls as a NumPy array of objects, which must not be changed. From pairs they are new."""
    return to_balls(array._held) if isinstance(array._held, Pairs) else array._held


def pairs_of(array: BallArray) -> Pairs | None:
    """Give the pairs, if the array holds them. All three have its shape, and must not be changed."""
    return array._held if isinstance(array._held, Pairs) else None


def _with_edges(array: BallArray) -> Objects:
    """Give an array that prints as this one does. Of a large one, it has only the ends of each axis."""
    if array.size <= _SHOWN_BALLS:
        return balls_of(array)
    kept = (
        np.r_[: _SHOWN_EDGE + 1, -_SHOWN_EDGE:0] if n > 2 * _SHOWN_EDGE else range(n) for n in array.shape
    )
    return balls_of(array[np.ix_(*kept)])


def holds_balls(given: Any) -> bool:
    """Tell whether this is a certified result, which `as_ball_array` takes, and not plain numbers."""
    if isinstance(given, np.ndarray):
        return given.dtype == object and any(map(holds_balls, given.flat))
    if isinstance(given, list | tuple):
        return any(map(holds_balls, given))
    return isinstance(given, BallArray | arb | acb | arb_mat | acb_mat) or hasattr(given, "_as_balls")


def as_ball_array(given: Any, name: str = "the value") -> BallArray:
    """Turn any certified result into a `BallArray`, with every ball as it is.

    That is a ball, a matrix or an array of balls, a ket (its amplitudes, with m upward), an orbit (its
    points), or nested lists and tuples of these. Exact numbers may stand among the balls.
    """
    if isinstance(given, BallArray):
        return given
    if not holds_balls(given):
        raise InputError(f"{name} must be balls, such as entropy() gives, not a {type(given).__name__}")
    with precision(LEAST_BITS):
        return _enclosed(gathered(given, name), name)


def gathered(given: Any, name: str) -> NDArray[Any]:
    """Gather the balls and numbers of a result, an array or nested lists in one array, unchanged."""

    def unwrap(item: Any) -> Any:
        item = item._as_balls() if hasattr(item, "_as_balls") else item
        if isinstance(item, arb_mat | acb_mat):
            return np.fromiter(item.entries(), object).reshape(item.nrows(), item.ncols())
        return balls_of(item) if isinstance(item, BallArray) else item

    return nested_array(given, name, unwrap)


def _enclosed(entries: NDArray[Any], name: str, is_complex: bool = False) -> BallArray:
    """Put each number in a ball. Integers and floats stay exact, and others get the working precision."""

    def enclose(x: Any) -> arb | acb:
        if isinstance(x, arb | acb):
            return x
        if isinstance(x, int) or (isinstance(x, float) and cmath.isfinite(x)):
            return arb(x)
        if isinstance(x, complex) and cmath.isfinite(x):
            return acb(x.real, x.imag)
        value = exact(x, name)
        return value.real_ball() if value.is_real() and not np.iscomplexobj(x) else value.ball()

    balls = each(enclose, entries)
    is_complex = is_complex or entries.dtype.kind == "c" or any(isinstance(x, acb) for x in balls.flat)
    return ball_array(each(acb, balls) if is_complex else balls, is_complex)


def _computed(operation: Any, *operands: Any, **options: Any) -> Any:
    """Do one of the OPERATIONS, in pairs where that pays and keeps the radii, and else in Arb's balls."""
    try:
        result = _in_pairs(operation, operands, options)
        return _in_arb(operation, operands, options) if result is None else result
    except InputError:
        raise
    except ValueError as error:  # NumPy's, for shapes or axes that do not fit
        raise InputError(str(error).strip()) from None


def _in_pairs(operation: Any, operands: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Give None unless an operand holds many pairs. Proof: proofs/pairs.md#array-operations."""
    held = [pairs_of(x) if isinstance(x, BallArray) else None for x in operands]
    size = max((pairs.high.size for pairs in held if pairs), default=0)
    if not size or not PATIENCE.has_run_out(_ARB_SECONDS * size):
        return None
    from ktexact.special.pair_operations import OPERATIONS

    arrays = []
    for operand, known in zip(operands, held, strict=True):
        if (pairs := known or _plain_pairs(gathered(operand, "an operand"), size)) is None:
            return None
        arrays.append(Pairs(*normalised(pairs.high, pairs.low), pairs.radius).map(np.asarray))
    with np.errstate(all="ignore"):
        if not all(np.isfinite(pairs.low).all() and pairs.high.size for pairs in arrays):
            return None
        result = OPERATIONS[operation](*arrays, **options)
    if not isinstance(result, Pairs):
        return result
    return ball_array(result) if np.isfinite(result.radius).all() else None


def _plain_pairs(entries: NDArray[Any], size: int) -> Pairs | None:
    """Make pairs of an operand that has floats, or few entries, if they are all of a moderate size."""
    if entries.dtype.char in "efdFD" or (entries.dtype.kind in "iu" and entries.itemsize <= 4):
        high = entries.astype(complex if entries.dtype.kind == "c" else float)
        pairs = Pairs(high, np.zeros_like(high), 0.0)
    elif entries.size <= size // 8 + 1:
        with precision(LEAST_BITS):
            balls = _enclosed(entries, "an operand")
        pairs = to_pairs(balls_of(balls), balls.is_complex)
    else:
        return None
    sizes = abs(pairs.high.real) + abs(pairs.high.imag) + pairs.radius
    return pairs if ((sizes == 0) | ((sizes > 1 / _MODERATE) & (sizes < _MODERATE))).all() else None


def _in_arb(operation: Any, operands: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Do an operation on the balls of the operands. Proof: proofs/values.md#array-arithmetic."""
    entries = [gathered(operand, "an operand") for operand in operands]
    with np.errstate(all="ignore"), precision(working_bits(*entries)):  # Arb may leave flags raised
        pairs = zip(operands, entries, strict=True)
        arrays = [x if isinstance(x, BallArray) else _enclosed(items, "an operand") for x, items in pairs]
        result = OPERATIONS[operation](*map(balls_of, arrays), **options)
    if np.asarray(result).dtype == bool:
        return result
    # A sum of no terms is Python's 0, which needs a ball too.
    return _enclosed(np.asarray(result, object), "", any(array.is_complex for array in arrays))


def _is_close(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    """NumPy's `isclose`, for the true values."""
    return abs(_computed(np.subtract, a, b)) <= abs(_computed(np.positive, b)) * rtol + atol


def _unsupported(function: Any) -> InputError:
    return InputError(
        f"NumPy's {function.__name__} would drop the radii of a BallArray. "
        "np.asarray gives the midpoints, and bounds() gives doubles that enclose the balls"
    )


# NumPy's functions that take a BallArray.
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(np, name): attrgetter(name) for name in ("shape", "ndim", "size", "real", "imag")},
    **{getattr(np, name): getattr(BallArray, name) for name in ("sum", "max", "reshape")},
    np.iscomplexobj: attrgetter("is_complex"),
    np.isclose: _is_close,
    np.allclose: lambda *arguments, **options: bool(np.all(_is_close(*arguments, **options))),
    np.stack: lambda parts, axis=0: _computed(np.stack, *parts, axis=axis),
    np.concatenate: lambda parts, axis=0: _computed(np.concatenate, *parts, axis=axis),
}


def _unpickled(balls: list[arb | acb], shape: tuple[int, ...], is_complex: bool) -> BallArray:
    return ball_array(balls, is_complex).reshape(shape)


def _ends(balls: Objects | Pairs, side: int) -> Floats:
    """Give the ends of real balls on one side, as doubles. Proof: proofs/values.md#outward-doubles."""
    if isinstance(balls, Pairs):
        return ends(balls, side)

    def end(x: arb) -> float:
        return outward(x.upper() if side > 0 else x.lower(), side) if x.is_finite() else side * math.inf

    with precision(53):
        return each(end, balls).astype(np.float64)
