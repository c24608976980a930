"""Stochastic mortality with heavy tails."""

import lazy_loader

from mortlib._moved import serve_moved_modules

__version__ = "0.3.0"

# The public names are listed in __init__.pyi and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# ``ml.plots`` is there on first use, but a star import must not load matplotlib.
__all__ = [name for name in __all__ if name != "plots"]
serve_moved_modules()
