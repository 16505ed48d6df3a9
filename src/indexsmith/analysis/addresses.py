"""Where `indexsmith ui` serves a home's factsheets and Data Docs. A web page cannot link to a file."""

import os
import zlib

from indexsmith.warehouse.home import Home, file_name

HOST = "127.0.0.1"
PORT_VARIABLE = "INDEXSMITH_PAGES_PORT"


def pages_port(home: Home) -> int:
    """Return the port on which a home's pages are served: `INDEXSMITH_PAGES_PORT`, or one made from the home's path.

    So a run can give links while no server is up.
    """
    chosen = os.environ.get(PORT_VARIABLE, "")
    if chosen.isdecimal() and 0 < int(chosen) < 65536:
        return int(chosen)
    return 20_000 + zlib.crc32(os.fsencode(home.root.path.resolve())) % 10_000


def factsheet_address(home: Home, index_id: str | None = None) -> str:
    """Return the URL of an index's factsheet, or without an index, of the overview."""
    return f"{_base_address(home)}/factsheets/{file_name(index_id) if index_id else 'index'}.html"


def data_docs_address(home: Home) -> str:
    """Return the URL of the Data Docs of a home or shard."""
    return f"{_base_address(home)}{f'/shards/{home.shard}' if home.shard else ''}/audits/index.html"


def _base_address(home: Home) -> str:
    """Return the URL of the server of a home's pages."""
    return f"http://{HOST}:{pages_port(home)}"
