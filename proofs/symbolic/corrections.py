"""Where the paper must not be followed to the letter: what fails, and what holds in its place."""

import sympy
from claims import checked, proved, refuted
from reading import from_code
from sympy import (
    I,
    Matrix,
    Poly,
    Rational,
    Symbol,
    Ynm,
    assoc_legendre,
    binomial,
    cos,
    diag,
    exp,
    eye,
    factorial,
    legendre,
    limit,
    oo,
    pi,
    sin,
    sqrt,
    symbols,
)

x, y, z, u, phi = symbols("x y z u phi", real=True)
a, steps = symbols("a n", positive=True)


def appendix_c(n):
    def entry(k, column):
        v = Poly((1 + u) ** column * (1 - u) ** (n - column), u).coeff_monomial(u**k)
        sign = (-1) ** ((column - k) % 2)
        return sign * v * sqrt(binomial(n, column) / (2**n * binomial(n, k)))

    return Matrix(n + 1, n + 1, entry)


def defining_residual(r):
    n = r.rows - 1
    raising = Matrix(n + 1, n + 1, lambda row, k: sqrt((n - k) * (k + 1)) if row == k + 1 else 0)
    return (raising + raising.T) / 2 * r - r * diag(*(k - Rational(n, 2) for k in range(n + 1)))


def quarter_turns(code):
    quarter_turn = code.load("symbolic.py::quarter_turn", sympy=sympy, twice_degree=lambda j: int(2 * j))
    for n in range(7):
        turn = quarter_turn(Rational(n, 2))
        yield defining_residual(turn)
        yield appendix_c(n) - turn.T


refuted("Appendix C as printed obeys J_x R = R J_z (j = 1)", defining_residual(appendix_c(2)))
checked(
    "quarter_turn, without the factor (-1)^(n-m), does, and the printed R is its transpose, for j <= 3",
    from_code(quarter_turns, ("quarter_turn_integers", "(2 * a - n)", "(n - 2 * a)")),
)

sigma = eye(2).norm() ** 2  # the_map.py proves the formula for half of this sum
refuted("Appendix A: sigma is the sum of T_pq^2 (the identity map)", sigma + sqrt(sigma**2 - 1) - 1)

# A pure twist is regular. On the equator n steps of it are a shear of strength n a.
shear = Matrix([[1, a], [0, 1]]) ** Symbol("n", positive=True, integer=True)
axis = (steps * a + sqrt((steps * a) ** 2 + 4)) / 2
proved(
    "Section II: the ellipse of a regular orbit, here of a pure twist, grows linearly",
    shear.subs(Symbol("n", positive=True, integer=True), steps) - Matrix([[1, steps * a], [0, 1]]),
    limit(axis / steps, steps, oo) - a,
)


def under(f, *signs):
    return f.subs(
        dict(zip((x, y, z), (signs[0] * x, signs[1] * y, signs[2] * z), strict=True)), simultaneous=True
    )


proved(
    "Table 1: xz is even-odd, and xy and yz are odd",
    under(x * z, -1, 1, -1) - x * z,
    under(x * z, 1, -1, -1) + x * z,
    *(under(f, -1, 1, -1) + f for f in (x * y, y * z)),
)
root = 1 / sqrt(2)
refuted("xz is y F, which vanishes at y = 0", (x * z).subs({x: root, z: root}))
refuted(
    "xy is x F_1 + z F_2, which is even in y at z = 0",
    (x * y - under(x * y, 1, -1, 1)).subs({x: root, y: root}),
)

theta = Symbol("theta", real=True)


def harmonic(l, m):
    return Ynm(l, m, theta, phi).expand(func=True)


unit = sqrt(3 / (4 * pi)) * sin(theta)  # times cos(phi) or sin(phi): x or y with norm 1
proved(
    "the initial states C_11 = -+C_(1,-1) = 1/sqrt 2 are the unit multiples of -x and -iy",
    ((harmonic(1, 1) - harmonic(1, -1)) * root + unit * cos(phi)).rewrite(exp),
    ((harmonic(1, 1) + harmonic(1, -1)) * root + I * unit * sin(phi)).rewrite(exp),
)


def definition_residual(l, m, function):
    scale = sqrt((2 * l + 1) / (4 * pi) * factorial(l - m) / factorial(l + m))
    printed = scale * (-1) ** m * exp(I * m * phi) * function.subs(z, cos(theta))
    return (printed - harmonic(l, m)).subs({theta: pi / 3, phi: 0})


refuted(
    "the definition of Y_11 holds for a P_l^m with the Condon-Shortley phase",
    definition_residual(1, 1, assoc_legendre(1, 1, z)),
)
checked(
    "it holds for P_l^m without that phase, for l <= 3 at theta = pi/3",
    *(
        definition_residual(l, m, (1 - z**2) ** Rational(m, 2) * legendre(l, z).diff(z, m))
        for l in range(4)
        for m in range(l + 1)
    ),
)

density = Rational(3, 4) * (1 - z**2)  # |Y_11|^2, integrated over phi
primitive = -exp(-I * a * z) * sum(density.diff(z, k) / (I * a) ** (k + 1) for k in range(3))
element = 3 * (sin(a) - a * cos(a)) / a**3
proved(
    "Appendix B: U_11 for m = 1 has the closed form 3 (sin a - a cos a) / a^3",
    primitive.diff(z) - density * exp(-I * a * z),
    (primitive.subs(z, 1) - primitive.subs(z, -1) - element).rewrite(exp),
)

cut = (-I * a * Matrix([[0, 1], [1, 0]]) / sqrt(5)).exp()
proved("Section III: the twist for m = 1, cut to two degrees, is exactly unitary", cut.H * cut - eye(2))
refuted(
    "so unitarity shows accuracy (U_11 at a = pi sqrt 5)",
    (cut[0, 0] - element).subs(a, pi * sqrt(5)).evalf(30),
)
