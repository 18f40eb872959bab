"""Read the density of a command, from a file or an expression. Remarks go to standard error."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ktexact as kt
from ktexact.cli import options
from ktexact.cli.terminal import note, progress_bar
from ktexact.exact.errors import InputError, KtexactError

if TYPE_CHECKING:
    from ktexact.formats.catalogue import Contents
    from ktexact.formats.request import FileRequest

_LOOKS_LIKE_A_FILE = re.compile(r"^(?:\.{0,2}/|~)|\.[A-Za-z][A-Za-z0-9]+$|\\")


@dataclass(frozen=True)
class FileOptions:
    """The options that say how to read a file of coefficients."""

    convention: options.Convention = None
    input_lmax: options.InputLmax = None
    epoch: options.Epoch = None
    field: options.Field = None
    columns: options.Columns = None

    @property
    def choices(self) -> dict[str, Any]:
        """The options that only some files offer."""
        return {"epoch": self.epoch, "field": self.field, "columns": self.columns}

    def read(self, text: str, **more: Any) -> tuple[kt.Density, FileRequest]:
        """Read a file or an expression, as `recognise` does."""
        return recognise(text, self.convention, self.input_lmax, **self.choices | more)


def read_density(
    text_or_path: str | Path, convention: str | None = None, lmax: int | None = None, **choices: Any
) -> kt.Density:
    """A file if there is one of that name, and otherwise an expression.

    `choices` are epoch, field and columns. They and the other options are for files only.
    """
    return recognise(text_or_path, convention, lmax, **choices)[0]


def recognise(
    text_or_path: str | Path, convention: str | None, lmax: int | None, **choices: Any
) -> tuple[kt.Density, FileRequest]:
    """Give the same, with the request that says what the file turned out to be."""
    from ktexact.formats.files import load_file
    from ktexact.formats.request import FileRequest

    if isinstance(text_or_path, str) and (density := _expression(text_or_path)) is not None:
        for option in ("epoch", "field", "columns"):
            if choices.get(option) is not None and option not in choices.get("shared", ()):
                raise InputError(f"--{option} is for a file, and the density is an expression. Leave it out.")
        return density, FileRequest()
    with _reporting(convention, lmax, choices) as request:
        return load_file(text_or_path, request), request


def read_result(path: str | Path, convention: str | None, lmax: int | None, **choices: Any) -> Contents:
    """A code's result, to be judged: the density of a .ktx file, exact numbers, or a complex array."""
    from ktexact.conventions.coefficients import Coefficients
    from ktexact.formats.files import read_file

    with _reporting(convention, lmax, choices) as request:
        contents = read_file(path, request, judged=True)
    if isinstance(contents, Coefficients) and contents.slack:
        raise InputError(
            f"{path} has periodic terms, so at {request.epoch_used} it holds no exact numbers to judge. "
            "Save those with `ktexact convert` first."
        )
    return contents


@contextmanager
def _reporting(convention: str | None, lmax: int | None, choices: dict[str, Any]) -> Iterator[FileRequest]:
    """A request that shows its progress, and then its notes."""
    from ktexact.formats.request import FileRequest

    with progress_bar() as progress:
        yield (request := FileRequest(convention, lmax, progress=progress, **choices))
    for remark in request.notes:
        note(remark)


def shared_choices(both: dict[str, Any], initial: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The choices for a result and for its initial density. Each of `both` serves where a file offers it."""
    own = {key: value for key, value in initial.items() if value is not None}
    inherited = {key: value for key, value in both.items() if value is not None and key not in own}
    return both | {"shared": frozenset(inherited)}, inherited | own | {"shared": frozenset(inherited)}


def _expression(text: str) -> kt.Density | None:
    if text == "-" or _LOOKS_LIKE_A_FILE.search(text):
        return None
    is_file = os.path.exists(text) and not os.path.isdir(text)
    try:
        density = kt.Density.from_expression(text)
    except KtexactError as error:
        if is_file:
            return None
        if isinstance(error, InputError) and re.fullmatch(r"[\w./-]{4,200}", text):
            raise InputError(f"there is no file {text}, and as an expression: {error}") from error
        raise
    if is_file:
        raise InputError(f"{text} is both a file and an expression. Write ./{text} or ({text}).")
    return density
