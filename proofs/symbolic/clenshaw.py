"""Clenshaw's rule as the kernel computes it in doubles, without its rounding."""

from types import SimpleNamespace

import numpy as np
from claims import checked, proved
from reading import from_code
from sympy import Function, Matrix, symbols

K, v, k, rate = symbols("K v k rate")
P, b, c, s = map(Function, "Pbcs")
ONE_LANE = {"fma": lambda x, y, z: x * y + z, "splat": lambda x: x, "load": lambda array, row, column: array}


def line(code):
    """The code keeps y = S b, and its weights are rate s^2, where 2K = rate S Delta S."""
    update = code.load("kernel/double.py::_update", **ONE_LANE)
    difference = s(1) * b(k + 1, 1) - s(-1) * b(k + 1, -1)
    twice_k = rate * (s(0) * s(1) * b(k + 1, 1) - s(-1) * s(0) * b(k + 1, -1))
    for fed in (0, 1, 2):
        y = update(s(0) * b(k + 2, 0), rate * s(0) ** 2, difference, c(k), s(0) * v, 0, fed)
        yield y / s(0) - (c(k) * v * min(fed, 1) + twice_k + b(k + 2, 0))


proved(
    "_update: at each site, b_k = c_k v + 2K b_(k+1) + b_(k+2)",
    from_code(line, ("_update", "difference, y)", "difference, -y)"), ("_update", "if fed:", "if fed & 1:")),
)


def telescope(code):
    """Every operator is a polynomial in K, so they commute and K may be a scalar symbol.

    S_k = P_k b_k + P_(k-1) b_(k+1) vanishes past the last line, and S_1 is the sum of the terms for k >= 1.
    """
    update, d = code.load("kernel/double.py::_update", **ONE_LANE), Function("d")

    def computed(k):
        return update(b(k + 2), 2 * K, b(k + 1), c(k), v, 0, 1) + d(k)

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
        "group_metric": lambda scales, columns: zeros(columns),  # for the bound alone
    }


def true_series(mirrored):
    generator = Matrix(SITES, SITES, lambda i, j: (j - i) * SCALES[i] * SCALES[j] if abs(i - j) == 1 else 0)
    generator[0, 1] *= 1 + mirrored
    generator *= rate / 2
    images = [Matrix([*VECTOR, *[0] * (SITES - SUPPORT)])]
    images.append(generator * images[0])
    while len(images) < LINES:
        images.append(2 * generator * images[-1] + images[-2])
    return sum(
        (c * image for c, image in zip(SERIES[1:], images[1:], strict=True)), SERIES[0] * images[0] / 2
    )


def whole_series(code):
    stand_ins = machine(code.load("kernel/lanes.py::WIDTH"))
    apply_series = code.load("kernel/double.py::apply_series", **stand_ins)
    for mirrored in (False, True):
        chain = {"tables": None, "factors": None, "sites": SITES, "mirrored": mirrored, "rate": [rate]}
        out, *_ = apply_series(vector=row_of(VECTOR), scale=1, series=row_of(SERIES), feeds=(3, 3), **chain)
        yield Matrix(out) - true_series(mirrored)


checked(
    "apply_series: run whole on four sites and lines, fed by both parities, mirrored or not, it is that sum",
    from_code(
        whole_series,
        ("collect", "first[place] + second[place]", "first[place] - second[place]"),
        ("weights", "*= 2.0", "*= 1.0"),
        ("_sweep", "odd - previous", "previous - odd"),
    ),
)
