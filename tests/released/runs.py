"""Runs whose entropies are on record in entropies.txt, as bfc28f4 gave them."""

import ktexact as kt


def runs():
    x, mixed = kt.Density.from_expression("x"), kt.Density.from_expression("1 + x + y*z + I*Y(3,2)")
    yield kt.evolve(x, kt.KickedTop(), 4, tolerance="1e-12")
    yield kt.evolve(mixed, kt.KickedTop("1", "1"), -2, tolerance="1e-40")
    yield kt.evolve(mixed, kt.KickedTop(spin="7/2"), 3)
    yield kt.rotate(kt.twist(mixed, "0.7", tolerance="1e-6"), 1, 2, 3, tolerance="1e-60")
