"""The recurrences for Wigner's d and for the twist's matrix, as the code computes them."""

from claims import checked, proved
from reading import from_code
from reading.stand_ins import F01, PLACE, Generic
from sympy import (
    Function,
    Integer,
    Matrix,
    Min,
    Poly,
    Rational,
    binomial,
    cancel,
    eye,
    factorial,
    floor,
    gamma,
    gammasimp,
    gegenbauer,
    rf,
    sqrt,
    symbols,
)

j, m, n, a, b, s, c, u, z, t, x, lam, p, q, mu = symbols("j m n a b s c u z t x lambda p q mu", positive=True)
before, here = symbols("before here")
k = PLACE

# Appendix C. R_mn = sqrt((j + m)! (j - m)!) V_m times a factor free of m. Both sides of each ratio are
# positive, so it is enough to compare squares.
weight = factorial(j + m) * factorial(j - m)
proved(
    "J_x R = R J_z is (j - m + 1) V_(m-1) - 2n V_m + (j + m + 1) V_(m+1) = 0",
    (j + m) * (j - m + 1) * gammasimp(weight.subs(m, m - 1) / weight) - (j - m + 1) ** 2,
    (j + m + 1) * (j - m) * gammasimp(weight.subs(m, m + 1) / weight) - (j + m + 1) ** 2,
)

# Column a of d comes from the coefficients p_k of P = (s + c u)^a (c - s u)^b.
left, right = (s + c * u) * (c - s * u), a * c * (c - s * u) - b * s * (s + c * u)
proved(
    "the differential equation of a column's generating function",
    left * sum(power * base.diff(u) / base for base, power in ((s + c * u, a), (c - s * u, b))) - right,
)


def column_equation(*coefficients):
    """The coefficient of u^k in that equation, from p_(k-1), p_k and p_(k+1). Others do not enter it."""
    terms = zip(coefficients, (-1, 0, 1), strict=True)
    return sum(
        value * ((k + shift) * left.expand().coeff(u, 1 - shift) - right.expand().coeff(u, -shift))
        for value, shift in terms
    )


def scaled_equation(previous, current, following):
    """The same for Q_k = k! p_k / (s^(a-k) c^(b-k))."""
    return column_equation(k * s * c * previous, current, following / ((k + 1) * s * c))


def quarter_turn_step(code):
    state = {"n": a + b, "a": a, "count": n, "previous": before, "current": here}
    loop = code.inside("special/wigner.py::quarter_turn_integers", **state)
    following = loop.after_step("current").replace(floor, lambda quotient: quotient)  # the division is exact
    return column_equation(before, here, following).subs(s, c), loop.after_step("previous") - here


proved(
    "quarter_turn_integers: its step is that equation's recurrence at s = c",
    from_code(quarter_turn_step, ("quarter_turn_integers", "(n - k + 1)", "(n - k)")),
)


def any_turn_step(code):
    state = {"n": a + b, "a": a, "beta": x, "last": 1, "previous": before, "current": here}
    loop = code.inside("special/wigner.py::_any_turn_columns", sin_cos=lambda *_: (s, c), min=Min, **state)
    return scaled_equation(before, here, loop.after_step("current")), loop.after_step("previous") - here


proved(
    "_any_turn_columns: its step is that equation's recurrence",
    from_code(
        any_turn_step,
        ("_any_turn_columns", "(n - k + 1)", "(n - k)"),
        ("_any_turn_columns", "c * c * a - s * s * b", "c * c * b - s * s * a"),
    ),
)


def polynomial_steps(code):
    """q_k = 2^k Q_k, by a chain of steps and by a product of matrices."""
    point = {"n": a + b, "offset": (a - b) * (c**2 + s**2), "z": c**2 - s**2, "rho2": 4 * s**2 * c**2}
    loop = code.inside("special/columns.py::polynomials", previous=before, current=here, **point)
    matrix = code.inside("special/columns.py::polynomial", **point)["steps"](k, k + 1)
    chain = loop.after_step("current"), loop.after_step("previous")
    for following, current in (chain, matrix * Matrix([here, before])):
        yield scaled_equation(2 * before, here, following / 2)
        yield current - here
    scale = code.load("special/columns.py::scale", ctx=type("Context", (), {"prec": 0}))(a + b, k, a)
    yield gammasimp((scale * 2**k * factorial(k)) ** 2 * binomial(a + b, k) / binomial(a + b, a)) - 1
    column, rest = symbols("column rest", integer=True, nonnegative=True)
    yield int(not scale.xreplace({a: column, b: k + rest}).is_positive)  # k <= b in the wedge


proved(
    "polynomials, polynomial, scale: so are their steps, and the factor that gives d is Wigner's",
    from_code(
        polynomial_steps,
        ("polynomials", "n - 2 * k", "n - k"),
        ("polynomial", "(n - first + 1)", "(n - first)"),
        ("scale", "dyadic(1, -k)", "dyadic(1, 1 - k)"),
        ("scale", "dyadic(1, -k)", "dyadic(-1, -k)"),
    ),
)


def wigners_formula(size, column):
    polynomial = Poly((s + c * u) ** column * (c - s * u) ** (size - column), u)
    roots = [
        sqrt(binomial(size, column) / binomial(size, row)) for row in range(min(column, size - column) + 1)
    ]
    return Matrix([root * polynomial.nth(row) for row, root in enumerate(roots)])


WEDGES = {size: [wigners_formula(size, column) for column in range(size + 1)] for size in range(6)}


def whole_columns(code):
    any_turn = code.load("special/wigner.py::_any_turn_columns", sin_cos=lambda *_: (s, c))
    quarter_turn = code.load("special/wigner.py::_quarter_turn_columns")
    for size, wedge in WEDGES.items():
        general, quarter = any_turn(size, x, 0, 0), quarter_turn(size, 0)
        for column, expected in enumerate(wedge):
            yield Matrix(general(column)) - expected
            yield Matrix(quarter(column)) - expected.xreplace({s: 1 / sqrt(2), c: 1 / sqrt(2)})


checked(
    "_any_turn_columns, _quarter_turn_columns: run whole, they give Wigner's formula, for j <= 5/2",
    from_code(
        whole_columns,
        ("_any_turn_columns", "s_powers[a - k]", "s_powers[b - k]"),
        ("_quarter_turn_columns", "-x if k % 2 else x", "x"),
    ),
)


def series_term(b, index):
    """The coefficient of x^index in 0F1(; b; x)."""
    return gamma(b) / (gamma(b + index) * gamma(index + 1))


proved(
    "term by term, F(b - 1) = F(b) + x F(b + 1) / (b (b - 1)) and F(b)' = F(b + 1) / b, for F = 0F1",
    gammasimp(series_term(b - 1, n) / series_term(b, n))
    - 1
    - gammasimp(series_term(b + 1, n - 1) / series_term(b, n)) / (b * (b - 1)),
    gammasimp(series_term(b + 1, n - 1) / series_term(b, n)) / b - n,
)


def bessel(degree):
    return F01(degree + Rational(3, 2), -(t**2) / 4)


def lower_bessel(degree):
    """F for the degree below this one, by the first of those rules."""
    b = degree + Rational(3, 2)
    return bessel(degree) - t**2 / 4 * bessel(degree + 1) / (b * (b - 1))


def bessel_step(code):
    low, high = code.load("special/twist.py::_bessel_factors")(j, j + 1, t)
    return low - lower_bessel(j + 1), high - bessel(j + 1)


proved(
    "_bessel_factors: its step is that rule, at any degree",
    from_code(
        bessel_step,
        ("_bessel_factors", "(2 * j + 1)", "(2 * j - 1)"),
        ("_bessel_factors", "-square / 4", "-square / 2"),
    ),
)


def coupling(code, place):
    (g,) = code.load("special/twist_chain.py::couplings")(mu, n)
    return g.subs(PLACE, place)


def first_column_step(code):
    """W[n, 0] = scale_n F_(mu+n), where scale_n is a multiple of t^n. All is divided by scale_n."""
    g = Generic(lambda place: coupling(code, place))
    down, up = (
        code.inside("special/twist.py::_first_column", t=t, g=g, n=place, scale=1).after_step("scale")
        for place in (n - 1, n)
    )
    derivative = n / t * bessel(mu + n) - t / 2 * bessel(mu + n + 1) / (mu + n + Rational(3, 2))
    yield derivative - g[n - 1] * lower_bessel(mu + n) / down + g[n] * up * bessel(mu + n + 1)


proved(
    "_first_column: with its step for the scale, scale_n F_(mu+n) obeys dW/dt = K W",
    from_code(first_column_step, ("_first_column", "(n + 1)", "(n + 2)")),
)


def column_step(code):
    W, coupled = Function("W"), Function("g")

    def g(place):
        return coupled(place) if place != -1 else 0

    def K(row, column):
        return {1: g(column), -1: -g(row)}[row - column]

    for l in (n, 0):
        columns = {
            "current": Generic(lambda i, l=l: W(l + i, l)),
            "previous": Generic(lambda i, l=l: W(l + 1 + i, l - 1)),
        }
        loop = code.inside("special/twist.py::recurred_columns", l=l, g=Generic(coupled), **columns)
        (following,), row = loop.after_step("current"), l + 1 + PLACE
        entry = sum(W(row, l + d) * K(l + d, l) - K(row, row + d) * W(row + d, l) for d in (1, -1))
        yield entry.xreplace({W(row, l + 1): following})
        yield loop.after_step("previous")[PLACE] - W(row + 1, l)


proved(
    "recurred_columns: its step is W K = K W, from column 0 and from any other",
    from_code(
        column_step,
        ("recurred_columns", "+ behind * z", "- behind * z"),
        ("recurred_columns", "g[l + 1 :]", "g[l + 2 :]"),
        ("recurred_columns", "= current[2:], following", "= current[1:], following"),
    ),
)


def linearisation(k, p, q, rising):
    """The coefficient of C_(p+q-2k) in the product of Gegenbauer's C_p and C_q."""
    n, result = p + q - 2 * k, rising(2 * lam, p + q - k) / rising(lam, p + q - k)
    for index in (k, p - k, q - k):
        result *= rising(lam, index) / gamma(index + 1)
    return result * (n + lam) / (p + q + lam - k) * gamma(n + 1) / rising(2 * lam, n)


def element_weight(k):
    """Without its power of -it/2."""

    def rising(x, count):
        return gamma(x + count) / gamma(x)

    n = p + q - 2 * k
    return linearisation(k, p, q, rising) * rising(2 * lam, n) / (gamma(n + 1) * rising(lam + 1, n))


WEIGHT_RATIO = -(t**2) / 4 * gammasimp(element_weight(x - 1) / element_weight(x))


def element_step(code):
    """Horner's rule for the sum of w_i F_i, and the square of the first weight."""
    state = {"mu": mu, "p": p, "q": q, "t": t, "i": p - x, "l": mu + p + n, "total": here, "path": 1}
    loop = code.inside("special/twist.py::_linearised", factors=Generic(Function("F")), **state)
    ratio = (loop.after_step("total") - Function("F")(2 * (p - x))) / here
    yield (ratio / WEIGHT_RATIO.subs(lam, mu + Rational(1, 2))).factor() - 1
    yield loop.after_step("path") - (coupling(code, p + n) / (n + 1)) ** 2


proved(
    "_linearised: given the linearisation formula, its steps have the ratios of a twist element's weights",
    from_code(
        element_step,
        ("_linearised", "(two + q + i)", "(two + q)"),
        ("_linearised", "(l + 1 - mu - p)", "(l + 1 - mu)"),
    ),
)
checked(
    "the linearisation formula, for symbolic lambda and p <= q <= 3",
    *(
        cancel(
            gegenbauer(p, lam, z) * gegenbauer(q, lam, z)
            - sum(linearisation(k, p, q, rf) * gegenbauer(p + q - 2 * k, lam, z) for k in range(p + 1))
        )
        for q in range(4)
        for p in range(q + 1)
    ),
)


def whole_twist(code, order=2, height=4, width=3, terms=6):
    """No path of fewer than `terms` steps between these places leaves the generator below."""

    def taylor(entry):
        entry = entry.replace(F01, lambda b, x: sum(series_term(b, i) * x**i for i in range(terms // 2)))
        return sum(entry.expand().coeff(t, i) * t**i for i in range(terms))

    g, size = code.load("special/twist_chain.py::couplings")(order, height + terms // 2), height + terms // 2
    generator = Matrix(size, size, lambda row, k: (row - k) * g[min(row, k)] if abs(row - k) == 1 else 0)
    term = expected = eye(size)[:, :width]
    for i in range(1, terms):
        term = generator * term * t / i
        expected += term
    unknown = dict.fromkeys(("strength_bound", "_bessel_guard", "_column_guard"), lambda *_: 1)
    recurred_columns = code.load("special/twist.py::recurred_columns", **unknown)
    linearised = code.load("special/twist.py::_linearised")
    for l, column in enumerate(recurred_columns(order, t / Integer(order), height, width, 0)):
        yield Matrix(column).applyfunc(taylor) - expected[:height, l]
        yield from (taylor(linearised(order, row, l, t)) - expected[row, l] for row in range(l, height))


checked(
    "recurred_columns, _linearised: run whole, they give exp(t K) up to t^5, for m = 2, 4 rows and 3 columns",
    from_code(
        whole_twist,
        ("recurred_columns", "if (l - j) % 2", "if (l - j + 1) % 2"),
        ("_linearised", "range(p - 1, -1, -1)", "range(p - 1, 0, -1)"),
    ),
)
