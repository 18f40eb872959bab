"""Every process here is one that the test starts, and each would end by itself within a minute."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ktexact.oracle.adapters.connection import Connection, Fault

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux finds children in other sessions")

# Asked for anything, it leaves an orphan in a session of its own, which holds the pipes.
ESCAPING = """
import os, sys, time
input(); print('offers wigner_d\\nready', flush=True); input()
adapter = os.getpid()
if not os.fork():
    os.setsid()
    if not os.fork():
        open(sys.argv[1] + '.new', 'w').write(f'{adapter} {os.getpid()}')
        os.rename(sys.argv[1] + '.new', sys.argv[1])
        time.sleep(60)
    os._exit(0)
while not os.path.exists(sys.argv[1]): time.sleep(0.01)
sys.exit(int(sys.argv[2])) if sys.argv[2:] else time.sleep(60)
"""


def escaping(record, *status):
    return shlex.join([sys.executable, "-S", "-c", ESCAPING, str(record), *status])


def alive(record):
    return [pid for pid in record.read_text().split() if Path("/proc", pid).exists()]


def soon(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


@pytest.mark.parametrize(("status", "limit", "kind"), [((), 2, "hang"), (("3",), 40, "crash")])
def test_a_child_that_holds_the_output_is_ended_and_no_other_process(status, limit, kind, tmp_path):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
        start = time.monotonic()
        with Connection(escaping(tmp_path / "ids", *status), time_limit=limit) as connection:
            with pytest.raises(Fault) as caught:
                connection.call(b"wigner_d 1 1.0\n", 9)
            assert (caught.value.kind, alive(tmp_path / "ids"), bystander.poll()) == (kind, [], None)
        assert time.monotonic() - start < 30  # the child would have taken 60


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("command", "ending"),
    [
        pytest.param("ktexact audit", signal.SIGTERM, marks=pytest.mark.deep),
        ("ktexact audit", signal.SIGKILL),
        pytest.param(
            "pytest -p ktexact.pytest_plugin --ktexact-adapter", signal.SIGHUP, marks=pytest.mark.deep
        ),
    ],
)
def test_nothing_outlives_the_run_that_started_it(command, ending, tmp_path):
    record = tmp_path / "ids"
    words = [sys.executable, "-m", *command.split(), escaping(record)]
    settings = {"PYTHONPATH": str(Path(__file__).parents[3]), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    with subprocess.Popen(words, cwd=tmp_path, env=os.environ | settings, stdout=subprocess.DEVNULL) as run:
        try:
            assert soon(record.exists) and len(alive(record)) == 2
        finally:
            run.send_signal(ending if signal.getsignal(ending) != signal.SIG_IGN else signal.SIGTERM)
    assert soon(lambda: not alive(record))


def test_a_launcher_may_leave_its_child_to_answer():
    code = "import os\nif not os.fork(): print('offers wigner_d\\nready\\nreal\\n1\\nend'); input(); input()"
    with Connection(shlex.join([sys.executable, "-u", "-c", code]), time_limit=60) as connection:
        assert connection.call(b"wigner_d 0 1.0\n", 1).values.tolist() == [1]
