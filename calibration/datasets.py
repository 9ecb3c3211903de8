"""Where the public data sets are. README.md beside this file lists them, with their sources."""

import os
from pathlib import Path

DATA = Path(os.environ.get("MMBCORRECT_DATASETS") or Path(__file__).resolve().parents[2] / "shared" / "data")
