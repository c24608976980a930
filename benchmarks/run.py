"""``make bench``: every comparison with a peer, then the growth of time and memory."""

import platform
import sys
from importlib.metadata import version
from itertools import chain

import apc
import bootstrap
import dynamics
import glm
import graduation
import hedging
import laws
import many
import pooled
import portfolio
import reading
from harness import print_table
from scaling import print_scaling

if __name__ == "__main__":
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "statsmodels"))
    print(f"{platform.machine()}, Python {platform.python_version()}, {packages}\n")
    parts = (
        apc,
        bootstrap,
        dynamics,
        many,
        portfolio,
        pooled,
        hedging,
        reading,
        laws,
        glm,
        graduation,
    )
    all_good = print_table(chain(*(part.comparisons() for part in parts)))
    print()
    print_scaling()
    sys.exit(not all_good)
