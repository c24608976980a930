"""Score the pooled model of release 0.2 on today's cases, into ``pooled-0.2-*.csv``.

Those tables are frozen: ``mortlib replicate`` neither writes nor checks them. To make them again,
run these commands in a spare checkout, and copy the tables from its ``data/results``::

    git restore --source=eb498ed mortlib/models/pooled 'data/results/pooled-summary*'
    python -m mortlib.studies.pooled.baseline

The release's own record of its 35 countries serves for the trials of bands and of limits::

    git show eb498ed:data/results/pooled-bands.csv | grep -E '^(model|Pooled),'
"""

import warnings

from mortlib._core.errors import MortlibError, MortlibWarning
from mortlib._core.results import RESULTS
from mortlib.models.pooled import Pooled
from mortlib.replication.library.pooled_summary import members, pools_without
from mortlib.replication.sources import Sources
from mortlib.studies.pooled.contestants import POOLED
from mortlib.studies.pooled.replication import as_table, central_tables, scores


def main() -> None:
    """Write the tables, unless the model at hand is a later one."""
    if hasattr(Pooled, "long_term_rate"):
        raise MortlibError(f"This is not the model of release 0.2.\n\n{__doc__}")
    sources = Sources()
    populations = members(sources)
    left_out = pools_without(populations)
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        for name, frame in central_tables(sources, populations, left_out).items():
            as_table(f"pooled-0.2-{name}", frame[[POOLED]]).write(RESULTS)
        for name in ("lifetime", "gaps", "today", "recovery"):
            frame = scores(name, populations, left_out, [POOLED])
            as_table(f"pooled-0.2-{name}", frame).write(RESULTS)


if __name__ == "__main__":
    main()
