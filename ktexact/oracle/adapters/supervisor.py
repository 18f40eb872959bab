"""Run an adapter, and end it with all that it started once ktexact is done with it, or gone.

process.py starts it as `python -I -S supervisor.py SOCKET PARENT COMMAND...`: it imports nothing of ktexact.
On the socket it writes an empty line, or why the command did not start, and at last the adapter's exit
status. The closing of the other end is the order to stop, which covers every way in which ktexact can end.
"""

import ctypes
import os
import selectors
import signal
import sys
from contextlib import suppress

_SET_CHILD_SUBREAPER = 36  # Linux: orphaned descendants become our children, whatever their session
_STOPPING = (signal.SIGTERM, signal.SIGHUP, signal.SIGINT)


def children() -> list[int]:
    """List this process's children, or none without /proc. No id is reused before we wait for it."""
    found = []
    for name in filter(str.isdecimal, os.listdir("/proc") if os.path.isdir("/proc") else ()):
        with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb") as file:
            if int(file.read().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(name))
    return found


def watch(adapter: int, line: int, signals: int, parent: int) -> int | None:
    """Wait for the order to stop, or for the adapter to fail. Return its status, if it has ended."""
    status, events = None, selectors.DefaultSelector()  # some builds for macOS have no select.poll
    for descriptor in (line, signals):
        events.register(descriptor, selectors.EVENT_READ)
    while not status and os.getppid() == parent:  # a fork of ktexact may hold the socket open
        ready = {key.fd for key, _ in events.select(0.5)}
        if line in ready or (signals in ready and {*os.read(signals, 4096)} & {*_STOPPING}):
            break
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                status = os.waitstatus_to_exitcode(ended[1]) if ended[0] == adapter else status
        # A launcher may exit with 0 and leave its child to answer, so only the last to end counts.
        except ChildProcessError:
            break
    return status


def end_all(adapter: int, status: int | None) -> int:
    """Kill the adapter and all its descendants, and return its exit status."""
    if status is None or sys.platform != "linux":
        with suppress(OSError):
            os.killpg(adapter, signal.SIGKILL)
    if status is None:
        status = os.waitstatus_to_exitcode(os.waitpid(adapter, 0)[1])
    while killed := list(filter(_kill, children())):  # each generation's orphans come to us in turn
        for child in killed:
            os.waitpid(child, 0)
    return status


def _kill(child: int) -> bool:
    try:
        os.kill(child, signal.SIGKILL)
    except PermissionError:
        return False
    return True


def main() -> None:
    """Start the command, watch it, and report on the socket how it ended."""
    line, parent, command = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]
    os.set_inheritable(line, False)
    signals, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    for number in (*_STOPPING, signal.SIGCHLD):
        signal.signal(number, lambda *_: None)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    try:
        restored = (signal.SIGPIPE, signal.SIGXFSZ)  # which Python ignores
        adapter = os.posix_spawnp(command[0], command, os.environ, setpgroup=0, setsigdef=restored)
    except (OSError, ValueError) as error:
        os.write(line, f"{getattr(error, 'strerror', None) or error}\n".encode())
        return
    status = None
    try:
        for descriptor in range(3):  # only the adapter may hold the pipes
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        os.write(line, b"\n")
        status = watch(adapter, line, signals, parent)
    finally:
        status = end_all(adapter, status)
        with suppress(OSError):
            os.write(line, b"%d\n" % status)


if __name__ == "__main__":
    main()
