"""Adapters: how ktexact calls a code under test. See docs/adapters.md."""

# The adapters in shipped/, in the order of a report.
SHIPPED = (
    *("ducc0", "healpy", "pyshtools", "spherical", "scipy", "qutip", "wigner", "wigners"),
    *("e3nn", "sphericart", "s2fft", "gsl", "boost", "libstdc++", "paper"),
)

DEFAULT_CASES = 2000  # that the search may add in each operation
DEFAULT_TIME_LIMIT = 120.0
