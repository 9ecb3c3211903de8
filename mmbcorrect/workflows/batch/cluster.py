"""Running tasks on Dask distributed. Its workers must see the same files at the same paths."""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from mmbcorrect.errors import MmbError
from mmbcorrect.notices import notice
from mmbcorrect.workflows.batch.attempt import Failure, Item, Result, attempt

_SECONDS_TO_CONNECT = 10
# Enough tasks in flight to keep every thread fed, and to let a cluster that grows notice that there is work.
_TASKS_A_THREAD, _SPARE_TASKS = 2, 16
_TASKS_BETWEEN_COUNTS = 64


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise MmbError(
                '--scheduler needs Dask; in a clone of the project, pip install ".[dask]"'
            ) from None
        # Each of its troubles is reported below, in one line.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._dask, self._address = distributed, address
        try:
            self._client: Any = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, AssertionError) as error:
            cause = "no Dask scheduler answers there" if isinstance(error, OSError) else "is not an address"
            raise MmbError(f"{address}: {cause}") from error
        if not self._threads():
            notice(f"waiting for workers to join {address}")

    def run(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        memory: Callable[[Item], float] | None = None,
    ) -> Iterator[tuple[Item, Result | Failure]]:
        """Dask watches its workers' memory itself, so `memory` is not used."""
        finishing, window = self._dask.as_completed(loop=self._client.loop), 0
        waiting: dict[Any, Item] = {}

        def finished() -> tuple[Item, Result | Failure]:
            future = next(finishing)
            item = waiting.pop(future)
            try:
                return item, future.result()
            except self._dask.KilledWorker:
                return item, Failure("every worker that tried it died")
            except ModuleNotFoundError as error:
                raise MmbError(f"{self._address}: a worker lacks {error.name}; install it on each") from error

        try:
            for count, item in enumerate(items):
                if count % _TASKS_BETWEEN_COUNTS == 0:
                    window = _TASKS_A_THREAD * self._threads() + _SPARE_TASKS
                future = self._client.submit(_Task(function, item), pure=False)
                waiting[future] = item
                finishing.add(future)
                while len(waiting) >= window:
                    yield finished()
            while waiting:
                yield finished()
        except (OSError, CancelledError, self._dask.client.ClosedClientError) as error:
            raise MmbError(
                f"{self._address}: the scheduler was lost; run the command again to go on"
            ) from error

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _threads(self) -> int:
        return int(sum(self._client.nthreads().values()))


class _Task:
    """Opaque to Dask, which would otherwise take dataclasses apart in search of its own collections."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function, self._item = function, item

    def __call__(self) -> Any:
        return attempt(self._function, self._item)
