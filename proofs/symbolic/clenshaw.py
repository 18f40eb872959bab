"""Clenshaw's rule as the kernel computes it in doubles, without its rounding."""

from types import SimpleNamespace

import numpy as np
from claims import checked, proved
from reading import from_code
from sympy import Function, Matrix, symbols

K, v, k, rate = symbols("K v k rate")
P, b, c, s = map(Function, "Pbcs")
ONE_LANE = {"fma": lambda x, y, z: x * y + z, "splat": lambda x: x}


def line(code):
    """The code keeps y = S b, and its weights are rate s^2, where 2K = rate S Delta S."""
    update = code.load("kernel/double.py::_update", **ONE_LANE)
    difference = s(1) * b(k + 1, 1) - s(-1) * b(k + 1, -1)
    twice_k = rate * (s(0) * s(1) * b(k + 1, 1) - s(-1) * s(0) * b(k + 1, -1))
    y = update(s(0) * b(k + 2, 0), rate * s(0) ** 2, difference, c(k), s(0) * v)
    yield y / s(0) - (c(k) * v + twice_k + b(k + 2, 0))


proved(
    "_update: at each site, b_k = c_k v + 2K b_(k+1) + b_(k+2)",
    from_code(line, ("_update", "v, y)", "v, -y)"), ("_update", "fma(w,", "fma(-w,")),
)


def telescope(code):
    """Every operator is a polynomial in K, so they commute and K may be a scalar symbol.

    S_k = P_k b_k + P_(k-1) b_(k+1) vanishes past the last line, and S_1 is the sum of the terms for k >= 1.
    """
    update, d = code.load("kernel/double.py::_update", **ONE_LANE), Function("d")

    def computed(k):
        return update(b(k + 2), 2 * K, b(k + 1), c(k), v) + d(k)

    following = 2 * K * P(k) + P(k - 1)
    difference = P(k) * computed(k) + P(k - 1) * b(k + 1) - following * b(k + 1) - P(k) * b(k + 2)
    yield difference - P(k) * (c(k) * v + d(k))
    yield (computed(0) + b(2)) / 2 - (c(0) * v + d(0)) / 2 - (K * b(1) + b(2))


proved(
    "_update: with errors d_k, (b_0 + b_2)/2 is the sum of P_k(K)(c_k v + d_k), halved at k = 0",
    from_code(telescope, ("_update", "splat(c)", "splat(2 * c)")),
)

SITES, SUPPORT, LINES = 4, 2, 4
SCALES, VECTOR, SERIES = symbols(f"s:{SITES}"), symbols(f"v:{SUPPORT}"), symbols(f"c:{LINES}")


def row_of(values):
    return np.array([values], object)


def machine(width):
    """The vector operations of `lanes.py` on arrays of symbols, and wide numbers of one exact limb."""

    def zeros(shape):
        return np.zeros(shape, object)

    def store(array, row, column, lanes):
        array[row, column : column + width] = lanes

    return {
        "np": SimpleNamespace(zeros=zeros, empty=zeros, uint64=int),
        "aligned_zeros": lambda *shape: zeros(shape),
        "load": lambda array, row, column: array[row, column : column + width].copy(),
        "store": store,
        "splat": lambda x: np.full(width, x, object),
        "fma": lambda x, y, z: x * y + z,
        "ahead": lambda lanes, after: np.append(lanes[1:], after[:1]),
        "behind": lambda before, lanes: np.append(before[-1:], lanes[:-1]),
        "diagonal": lambda *_: (row_of(SCALES), None),
        "product": lambda x, y: x * y,
        "to_doubles": lambda wide: wide,
        "to_floats": lambda limbs, scale: limbs[0] * scale,
        "from_floats": lambda values, scale, count: values * scale,
        "group_metric": lambda scales, columns, depth: zeros(columns),  # for the bound alone
        "trim": lambda state, span, *_: (span, 0),
    }


def true_series(mirrored, source):
    """Applied to the sites whose parities have their bits in `source`."""
    generator = Matrix(SITES, SITES, lambda i, j: (j - i) * SCALES[i] * SCALES[j] if abs(i - j) == 1 else 0)
    generator[0, 1] *= 1 + mirrored
    generator *= rate / 2
    images = [Matrix([VECTOR[i] if i < SUPPORT and source >> i % 2 & 1 else 0 for i in range(SITES)])]
    images.append(generator * images[0])
    while len(images) < LINES:
        images.append(2 * generator * images[-1] + images[-2])
    return sum(
        (c * image for c, image in zip(SERIES[1:], images[1:], strict=True)), SERIES[0] * images[0] / 2
    )


def whole_series(code):
    stand_ins = machine(code.load("kernel/lanes.py::WIDTH"))
    double = {name: code.load(f"kernel/double.py::{name}", **stand_ins) for name in ("DEPTH", "run_lines")}
    apply = code.load("kernel/pieces.py::apply_pieces", double=SimpleNamespace(**double), **stand_ins)
    enter, leave = (code.load(f"kernel/scaled.py::{way}_doubles", **stand_ins) for way in ("enter", "leave"))
    for mirrored, sources in ((True, (3, 3)), (False, (3, 3)), (False, (2, 1))):
        values, weights, scales = enter(row_of(VECTOR), 1, None, None, SITES, mirrored, [rate])
        values, first, *_ = apply(
            values, (0, SUPPORT), weights, scales, row_of([0, *SERIES, 0]), 1, sources, 1, 0
        )
        out = leave(values, (first, SITES), scales, 1, 1)
        expected = {source: true_series(mirrored, source) for source in set(sources)}
        yield [(out[i] - expected[sources[i % 2]][i]).expand() for i in range(SITES)]


checked(
    "apply_pieces: for one piece on four sites and lines, mirrored or not, it is that sum of its sources",
    from_code(
        whole_series,
        ("apply_pieces", "earlier + load", "earlier - load"),
        ("apply_pieces", "if fed & 2", "if fed"),
        ("collect", "= board[1]", "= board[0]"),
        ("weights", "*= 2.0", "*= 1.0"),
        ("_sweep", "odd - previous", "previous - odd"),
    ),
)
