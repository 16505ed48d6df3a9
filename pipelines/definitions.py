"""What `dagster dev`, the daemon and the `dagster` command load.

The home is `INDEXSMITH_HOME`. The data is `INDEXSMITH_DATA` (folders separated as in `PATH`); without it, whatever the
home's last run used; and failing that, the built-in synthetic market.
"""

import dagster as dg

from indexsmith.methodologies.catalogue import defined_indexes
from indexsmith.pipelines.assembly import assemble
from indexsmith.runs.request import first_year, standing_request
from indexsmith.settings import read_settings
from indexsmith.warehouse.home import Home


@dg.definitions
def defs() -> dg.Definitions:
    home = Home.at()
    request = standing_request(home)
    return assemble(home, request, defined_indexes(read_settings(request.data)), first_year(home, request))
