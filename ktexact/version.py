"""The versions that a result states, so that it can be cited and redone."""

from functools import cache

__version__ = "0.3.0"


def versions() -> dict[str, str | None]:
    """Give the value of the key `versions` in every JSON output.

    Numba's is None where it is not installed.
    """
    import flint

    return {
        "ktexact": __version__,
        "flint": flint.__FLINT_VERSION__,
        "python_flint": flint.__version__,
        "numba": _installed("numba"),
    }


@cache
def _installed(package: str) -> str | None:
    """Read from the package's metadata, since importing Numba is slow."""
    from importlib import metadata

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
