"""Camera colour from metamer mismatch bodies.

The names listed in ``__init__.pyi`` are the public interface. The sub-packages are internal.
"""

import lazy_loader

# Names load on first use, so that ``mmbcorrect --help`` imports nothing heavy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
