"""What `dagster dev`, the daemon and the `dagster` command load.

The home is `INDEXSMITH_HOME`. The data is `INDEXSMITH_DATA` (folders separated as in `PATH`); without it, whatever the
home's last run used; and failing that, the built-in synthetic market.
"""

import dagster as dg

from indexsmith.core.errors import IndexsmithError
from indexsmith.operations.request import daemon_request
from indexsmith.pipelines.assembly import home_definitions
from indexsmith.warehouse.home import Home


@dg.definitions
def defs() -> dg.Definitions:
    """Return the Dagster definitions of the home that the environment names. Refuse a home that has shards."""
    if (home := Home.at()).shards_or_self != [home]:
        raise IndexsmithError(
            f"{home.path} has shards. Use `indexsmith ui`, or name one in INDEXSMITH_HOME, "
            f"such as {home.shards_or_self[0].path}"
        )
    return home_definitions(home, daemon_request(home))
