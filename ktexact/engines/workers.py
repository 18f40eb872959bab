"""Run independent tasks, in batches, on threads or on any executor, and hand back their results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice

from ktexact import version
from ktexact.core.ledger import Result, Task
from ktexact.exact.errors import InputError
from ktexact.exact.mode import in_default_mode
from ktexact.kernel.cache import kernel_digest
from ktexact.machine import Meter, unheard

_THREAD_BATCH = 50_000_000  # updates, in some thousandths of a second
_REMOTE_BATCH = 5_000_000_000  # about a second, which hides a scheduler's delays
_REMOTE_AHEAD = 64


def identity() -> str:
    """Another version's kernel may have other bounds, and so may another checkout of the same version."""
    return f"ktexact {version.__version__} (kernel {kernel_digest()[:8]})"


@in_default_mode
def run_batch(work: Callable[[Task], Result], tasks: list[Task], driver: str) -> list[Result]:
    if driver != identity():
        raise InputError(f"a worker has {identity()}. Install {driver} there")
    return [work(task) for task in tasks]


@dataclass(frozen=True)
class Workers:
    """`threads` sizes the default pool. With an executor it is the number of workers to keep busy."""

    threads: int
    executor: Executor | None = None
    meter: Meter = unheard

    def run(
        self, work: Callable[[Task], Result], tasks: Iterable[Task], costs: Sequence[int]
    ) -> Iterator[Result]:
        """Only a few batches exist at a time."""
        total = sum(costs)
        limit, ahead = _THREAD_BATCH, 4 * self.threads
        if self.executor is not None:
            ahead = max(ahead, _REMOTE_AHEAD)
            limit = max(limit // 10, min(_REMOTE_BATCH, total // ahead))
        batches = _batches(iter(tasks), costs, limit)
        done = 0
        with ExitStack() as stack:
            executor = self.executor
            if executor is None and self.threads > 1 and total > 1.5 * limit:
                executor = stack.enter_context(ThreadPoolExecutor(self.threads, "ktexact"))
            pending: deque[tuple[Future[list[Result]], int]] = deque()
            stack.callback(lambda: [future.cancel() for future, _ in pending])
            while True:
                if executor is None:
                    finished = [
                        (run_batch(work, batch, identity()), cost) for batch, cost in islice(batches, 1)
                    ]
                else:
                    for batch, cost in islice(batches, ahead - len(pending)):
                        pending.append((executor.submit(run_batch, work, batch, identity()), cost))
                    finished = [(future.result(), cost) for future, cost in islice(pending, 1)]
                    if finished:
                        pending.popleft()
                if not finished:
                    return
                results, cost = finished[0]
                done += cost
                self.meter(done / total)
                yield from results


def _batches(tasks: Iterator[Task], costs: Sequence[int], limit: int) -> Iterator[tuple[list[Task], int]]:
    batch, work = [], 0
    for task, cost in zip(tasks, costs, strict=True):
        batch.append(task)
        work += cost
        if work >= limit:
            yield batch, work
            batch, work = [], 0
    if batch:
        yield batch, work
