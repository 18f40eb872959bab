import math
import shlex
import sys

import numpy as np
import pytest

from ktexact.exact.errors import InputError
from ktexact.oracle.adapters.connection import Connection, Fault
from ktexact.oracle.adapters.protocol import array_bytes

GREET = "import os, sys, time; input(); print('offers rotate\\nready', flush=True); "


def program(code, *arguments):
    return shlex.join([sys.executable, "-c", code, *arguments])


def request(operation, arguments, array=None):
    return f"{operation} {' '.join(map(str, arguments))}\n".encode() + array_bytes(array, binary=False)


def fault_of(connection, *words):
    with pytest.raises(Fault) as caught:
        connection.call(request(*words), 10**6)
    return caught.value.kind, str(caught.value)


@pytest.mark.deep
def test_a_python_adapter_may_print_crash_and_raise_and_is_then_asked_again():
    with Connection("tests.adapters:Unruly", time_limit=60) as connection:
        assert connection.greeting.offers == {"wigner_d": 24}
        assert fault_of(connection, "wigner_d", (2, 1.0)) == (
            "crash",
            "it exited with status 7 before it answered; its last words were 'out of luck'",
        )
        assert fault_of(connection, "wigner_d", (4, 1.0)) == ("error", "OverflowError: too large")
        assert fault_of(connection, "wigner_d", (5, 1.0)) == ("unsupported", "not at 5")
        assert "NoneType, which is not an array" in fault_of(connection, "wigner_d", (6, 1.0))[1]
        assert connection.call(b"wigner_d 1 1.0\n", 9).values[4] == pytest.approx(math.cos(1))


def test_requests_that_do_not_wait_are_answered_in_order_until_the_process_ends():
    requests = [b"wigner_d 12 1.0\n"] * 300 + [b"wigner_d %d 1.0\n" % degree for degree in (5, 0, 2, 0)]
    with Connection("tests.adapters:Unruly", time_limit=60) as connection:
        *full, declined, one, crash = connection.calls(requests, 625)  # more than a pipe holds
    assert (len(full), declined.kind, one.tolist(), crash.kind) == (300, "unsupported", [1], "crash")


def test_a_python_adapter_that_hangs_is_ended():
    with Connection("tests.adapters:Unruly", time_limit=0.2) as connection:
        assert fault_of(connection, "wigner_d", (3, 1.0)) == ("hang", "no complete answer within 0.2 s")


@pytest.mark.parametrize(
    "code",
    [
        "time.sleep(600)",  # never reads the long request
        "os.fork(); time.sleep(600)",  # its child holds the pipes
        "\nwhile True: print(flush=True); time.sleep(0.01)",  # talks, and never answers
    ],
)
def test_the_time_limit_covers_the_whole_exchange(code):
    with Connection(program(GREET + code), time_limit=0.2) as connection:
        size = 1 if "while" in code else 50_000
        assert fault_of(connection, "rotate", (1, 0.0, 0.0, 0.0), np.ones(size, complex))[0] == "hang"


@pytest.mark.parametrize(
    ("code", "kind", "words"),
    [
        ("input(); os.kill(os.getpid(), 11)", "crash", "signal 11"),
        ("print('real')\nwhile True: print(1.0)", "garbage", "more than the 9 numbers"),
        ("os.write(1, b'\\xff\\x1b[2J\\n'); time.sleep(600)", "garbage", "x1b[2J"),
        ("sys.stderr.write('x' * 10**6); print('error no', flush=True); input(); input()", "error", "no"),
    ],
)
def test_what_a_program_does_wrong_is_a_fault(code, kind, words):
    with Connection(program(GREET + code), time_limit=60) as connection, pytest.raises(Fault) as caught:
        connection.call(b"rotate 1\n", 9)
    assert caught.value.kind == kind
    assert words in str(caught.value)


def test_no_shell_reads_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = program("import sys; print('name', *sys.argv[1:]); " + GREET) + " $HOME ; > file *"
    with Connection(command, time_limit=60) as connection:
        assert connection.greeting.name == "$HOME ; > file *"
    assert not list(tmp_path.iterdir())


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("adapter", "reason"),
    [
        ("scipi", "cannot run 'scipi'.*one of ducc0"),
        ("", "empty"),
        ("'open", "No closing quotation"),
        ("no_such_module:adapter", "No module named 'no_such_module'"),
        ("tests.adapters:absent", "no attribute 'absent'"),
        ("tests.adapters:nothing", "offers none of wigner_d"),
        ("tests.adapters:Misspelt", "no convention 'helpy'"),
        pytest.param(program("print('offers wigner-d')"), "no line of a greeting", id="bad greeting"),
    ],
)
def test_an_adapter_that_cannot_start_is_bad_input(adapter, reason):
    with pytest.raises(InputError, match=reason):
        Connection(adapter, time_limit=60)


def test_a_missing_library_gives_its_install_command(tmp_path, monkeypatch):
    (tmp_path / "healpy.py").write_text("raise ImportError('not here')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"Run: pip install healpy$"):
        Connection("healpy", time_limit=60)
