"""The process of the ``mmbcorrect`` program, tuned for a short life."""

import atexit
import gc
import os
import sys


def run() -> None:
    # Our matrices are small and our own threads fill the cores; these libraries' would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    # Importing makes half a million objects that live to the end. Searching them for garbage, again and again
    # and once more at exit, would take a tenth of a photo's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from mmbcorrect.cli.app import main

    main(sys.argv[1:])


if __name__ == "__main__":
    run()
