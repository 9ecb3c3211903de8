"""Choosing where many tasks run."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing
from typing import Protocol

from mmbcorrect.errors import MmbError
from mmbcorrect.workflows.batch.attempt import Failure, Item, Result
from mmbcorrect.workflows.batch.cluster import Cluster
from mmbcorrect.workflows.batch.processes import Processes


class Runner(Protocol):
    def run(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        memory: Callable[[Item], float] | None = None,
    ) -> Iterator[tuple[Item, Result | Failure]]:
        """Each item with what `function`, which must pickle, made of it, in the order that they finish.

        Only a few items are drawn ahead of the results. `memory` is the bytes that an item may need.
        """

    def close(self) -> None:
        """Stop whatever still runs."""


def open_runner(
    *, jobs: int | None = None, scheduler: str | None = None, tasks: int
) -> AbstractContextManager[Runner]:
    """Processes on this machine, or a Dask cluster, for about that many `tasks`."""
    if scheduler is not None and jobs is not None:
        raise MmbError("--jobs does not go with --scheduler: the workers decide how many photos they take")
    return closing(Processes(jobs, tasks) if scheduler is None else Cluster(scheduler))
