"""Worker processes on this machine.

The standard library's pools give up altogether when a worker dies, and cannot say on what. Here a worker has
one item at a time, so a decoder that crashes costs that photo alone.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any

from mmbcorrect.geometry.memory import memory_limit
from mmbcorrect.notices import show_notices
from mmbcorrect.threads import THREADS_VARIABLE, core_count
from mmbcorrect.workflows.batch.attempt import Failure, Item, Result, attempt

# An idle worker: Python, NumPy, Numba and the compiled code.
_WORKER_BYTES = 250e6


class Processes:
    """`jobs` workers; or, if that is None, one a core, of which only those work whose items fit in memory."""

    def __init__(self, jobs: int | None, tasks: int) -> None:
        wanted = jobs or min(core_count(), int(memory_limit() / (2 * _WORKER_BYTES)))
        self._count = max(min(wanted, tasks), 1)
        self._memory = float("inf") if jobs else memory_limit() - self._count * _WORKER_BYTES
        self._workers: list[_Worker] = []

    def run(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        memory: Callable[[Item], float] | None = None,
    ) -> Iterator[tuple[Item, Result | Failure]]:
        busy: dict[_Worker, tuple[Item, float]] = {}

        def finished() -> Iterator[tuple[Item, Result | Failure]]:
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                yield busy.pop(worker)[0], worker.result()

        for item in items:
            needed = memory(item) if memory else 0.0
            while busy and (
                len(busy) == self._count or needed + sum(each for _, each in busy.values()) > self._memory
            ):
                yield from finished()
            worker = self._idle_worker(busy)
            worker.give(function, item)
            busy[worker] = item, needed
        while busy:
            yield from finished()

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()

    def _idle_worker(self, busy: Iterable["_Worker"]) -> "_Worker":
        idle = [worker for worker in self._workers if worker not in busy]
        for worker in idle:
            if worker.process.is_alive():
                return worker
            worker.stop()
            self._workers.remove(worker)
        self._workers.append(_Worker(threads=max(core_count() // self._count, 1), speaks=not self._workers))
        return self._workers[-1]


class _Worker:
    def __init__(self, *, threads: int, speaks: bool) -> None:
        # Spawned, because a forked child deadlocks in LibRaw's OpenMP.
        context = multiprocessing.get_context("spawn")
        self.pipe, their_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(their_end, speaks), daemon=True)
        with _inherited(threads):
            self.process.start()
        their_end.close()

    def give(self, function: Callable[[Any], Any], item: Any) -> None:
        # If it has just died, `result` says so.
        with suppress(OSError):
            self.pipe.send((function, item))

    def result(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            code = self.process.exitcode or 0
            how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            return Failure(f"the process that was working on it died ({how})")

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


@contextmanager
def _inherited(threads: int) -> Iterator[None]:
    """What a child must have before its first import: its share of the cores, and deafness to Ctrl-C."""
    limits = {"OMP_NUM_THREADS": str(threads), THREADS_VARIABLE: str(threads), "OPENBLAS_NUM_THREADS": "1"}
    added = [name for name in limits if name not in os.environ]
    os.environ.update({name: limits[name] for name in added})
    if os.name == "posix":
        # Starting it with the first child would undo the block below.
        resource_tracker.ensure_running()
    # Blocked, not ignored, so that a Ctrl-C at this moment still reaches us afterwards.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if os.name == "posix" else None
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
        if blocked is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


def _serve(pipe: Any, speaks: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    if speaks:
        show_notices()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(attempt(*pipe.recv()))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
