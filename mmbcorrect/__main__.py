"""The process of the ``mmbcorrect`` program, tuned for a short life."""

import atexit
import gc
import os
import sys
from contextlib import suppress


def run() -> None:
    if sys.argv[1:2] == ["correct"]:
        _restart_with_huge_pages()
    # Our matrices are small and our own threads fill the cores; these libraries' would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    # Importing makes half a million objects that live to the end. Searching them for garbage, again and again
    # and once more at exit, would take a tenth of a photo's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from mmbcorrect.cli.app import main

    main(sys.argv[1:])


def _restart_with_huge_pages() -> None:
    """LibRaw spends a seventh of a photo's time faulting in small pages. glibc can ask for huge ones instead,
    but reads that setting only as a process starts.
    """
    if sys.platform != "linux" or "GLIBC_TUNABLES" in os.environ:
        return
    # Only a process that is this program and nothing else may be replaced.
    if sys.orig_argv[1:] in (sys.argv, ["-m", "mmbcorrect", *sys.argv[1:]]):
        with suppress(OSError):
            tuned = {**os.environ, "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
            os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], tuned)


if __name__ == "__main__":
    run()
