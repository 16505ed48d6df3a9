"""Where `indexsmith ui` serves a home's factsheets and Data Docs. A web page cannot link to a file."""

import os
import zlib

from indexsmith.warehouse.home import Home, file_name

HOST = "127.0.0.1"
PORT_VARIABLE = "INDEXSMITH_PAGES_PORT"


def pages_port(home: Home) -> int:
    """It follows from the home's path, so that a run can give links while no server is up."""
    chosen = os.environ.get(PORT_VARIABLE, "")
    if chosen.isdecimal() and 0 < int(chosen) < 65536:
        return int(chosen)
    return 20_000 + zlib.crc32(os.fsencode(home.root.path.resolve())) % 10_000


def factsheet_address(home: Home, index_id: str | None = None) -> str:
    """Without an index, that of the overview."""
    return f"{_root(home)}/factsheets/{file_name(index_id) if index_id else 'index'}.html"


def data_docs_address(home: Home) -> str:
    return f"{_root(home)}{f'/shards/{home.shard}' if home.shard else ''}/audits/index.html"


def _root(home: Home) -> str:
    return f"http://{HOST}:{pages_port(home)}"
