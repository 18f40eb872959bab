"""A running adapter. Whatever it does wrong comes back as a Fault, within a time limit."""

import os
import re
import shlex
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import IO, Any, NamedTuple, Self

from ktexact.exact.errors import InputError
from ktexact.oracle.adapters import SHIPPED, protocol
from ktexact.oracle.adapters.greeting import Greeting, read_greeting
from ktexact.oracle.adapters.process import AdapterProcess, T, Talk
from ktexact.oracle.adapters.protocol import Array, ProtocolError, write_line

MAX_TIME_LIMIT = 1_000_000
_SHIPPED_FOLDER = Path(__file__).with_name("shipped")
_PYTHON_TARGET = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")
_CHOICES = f"Give module:object, a program such as ./adapter, or one of {', '.join(SHIPPED)}"


class Fault(Exception):
    """The adapter gave no array. `kind` is `crash`, `hang`, `garbage`, `error` or `unsupported`."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


class Reply(NamedTuple):
    """An adapter's answer: the flat array, and the name of an input that the call changed, if any."""

    values: Array
    changed: str = ""


def command_of(adapter: str) -> list[str]:
    """Return the words that start a shipped adapter, a module:object or a program. No shell sees them."""
    name = adapter.lower()
    if name in SHIPPED and (_SHIPPED_FOLDER / f"{name}.cpp").exists():
        return [sys.executable, "-P", "-m", "ktexact.oracle.adapters.shipped.build", name]
    if name in SHIPPED or _PYTHON_TARGET.fullmatch(adapter):
        target = name if name in SHIPPED else adapter
        return [sys.executable, "-P", "-m", "ktexact.oracle.adapters.serve", target, os.getcwd(), *sys.path]
    if os.path.isfile(adapter) and os.path.dirname(adapter):
        return [adapter]  # a path, even if it has spaces
    try:
        words = shlex.split(adapter.replace(os.sep, "/"))  # on Windows a backslash is no escape
    except ValueError as error:
        raise InputError(f"cannot split the adapter's command {adapter!r}: {error}") from None
    if not words:
        raise InputError(f"the adapter is empty. {_CHOICES}")
    return words


class Connection:
    """An adapter in its own process, which is started again after a crash, a hang or garbage.

    `history` is where callers note what they ask. Each process has a list of its own.
    """

    def __init__(self, adapter: str, *, time_limit: float) -> None:
        if not 0 < time_limit <= MAX_TIME_LIMIT:
            raise InputError(f"the time limit must be above 0 and at most {MAX_TIME_LIMIT} seconds")
        self.adapter, self._command, self._time_limit = adapter, command_of(adapter), time_limit
        self._process: AdapterProcess | None = None
        self.history: list[Any] = []
        try:
            self.greeting = self._start()
        except Fault as fault:
            raise InputError(f"the adapter {adapter!r} did not start: {fault}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def call(self, request: bytes, most: int) -> Reply:
        """Return the answer to one request, of at most `most` entries. Raise Fault if there is none."""
        return self._send(request, lambda replies: _read_reply(replies, most), waiting=True)

    def calls(self, requests: list[bytes], most: int) -> list[Array | Fault]:
        """Send requests without waiting for each answer. The list ends with a fault that ends the process."""
        answers: list[Array | Fault] = []

        def read(replies: IO[bytes]) -> None:
            for _ in requests:
                try:
                    answers.append(_read_reply(replies, most).values)
                except Fault as fault:
                    answers.append(fault)

        try:
            self._send(b"".join(requests), read, waiting=False)
        except Fault as fault:
            return [*answers[: len(requests) - 1], fault]
        return answers

    def _send(self, data: bytes, read: Callable[[IO[bytes]], T], *, waiting: bool) -> T:
        """Write the data, and read the answer. Unless `waiting` both go on at once, so no pipe fills up."""

        def write(requests: IO[bytes]) -> None:
            with suppress(*() if waiting else (OSError, ValueError)):  # the reader will meet that too
                requests.write(data)
                requests.flush()

        def talk(requests: IO[bytes], replies: IO[bytes]) -> T:
            write(requests) if waiting else Thread(target=write, args=[requests], daemon=True).start()
            return read(replies)

        if self._process is None:
            self._start()
        return self._exchange(talk, self._time_limit)

    def close(self) -> None:
        """End the process and whatever it started. A later call starts it again."""
        self._stop(grace=1)

    def _start(self) -> Greeting:
        try:
            self._process = AdapterProcess(self._command)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise Fault("crash", f"cannot run {self._command[0]!r} ({reason}). {_CHOICES}") from None
        # A short limit on calls should not fail an interpreter that is slow to start.
        return self._exchange(self._greet, max(self._time_limit, 30))

    def _greet(self, requests: IO[bytes], replies: IO[bytes]) -> Greeting:
        with suppress(BrokenPipeError):  # it may have said why it left
            write_line(requests, f"hello {protocol.VERSION}")
            requests.flush()
        return read_greeting(replies, self.adapter)

    def _exchange(self, talk: Talk[T], seconds: float) -> T:
        """Talk to the process. Unless it gives a proper answer in time, end it and name its fault."""
        process = self._process
        assert process
        try:
            return process.exchange(talk, seconds)
        except Fault:
            raise
        except TimeoutError:
            fault = Fault("hang", f"no complete answer within {seconds:g} s")
        except ProtocolError as error:
            fault = Fault("garbage", f"it sent {error}")
        except InputError as error:
            fault = Fault("error", str(error))
        except (EOFError, OSError):
            ending = _ending(self._stop(grace=1))
            said = (f"; its last words were {x.decode(errors='replace')!r}" for x in process.last_remark)
            fault = Fault("crash", f"it {ending} before it answered{''.join(said)}")
        except BaseException:
            self._stop(grace=0)
            raise
        self._stop(grace=0)
        raise fault

    def _stop(self, *, grace: float) -> int:
        process, self._process, self.history = self._process, None, []
        return process.stop(grace=grace) if process else 0


def _read_reply(replies: IO[bytes], most: int) -> Reply:
    line, changed = protocol.read_line(replies), ""
    if line.partition(" ")[0] == "changed":
        line, changed = protocol.read_line(replies), line.partition(" ")[2] or "input"
    word, _, reason = line.partition(" ")
    if word in ("error", "unsupported"):
        raise Fault(word, reason or "no reason given")
    return Reply(protocol.read_array(replies, line, most=most), changed)


def _ending(status: int) -> str:
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"
