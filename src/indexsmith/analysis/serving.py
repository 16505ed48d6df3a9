"""A home's factsheets and Data Docs, served to this machine. A factsheet is made when it is asked for."""

import mimetypes
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import urlsplit

from indexsmith.analysis.addresses import HOST, PORT_VARIABLE, pages_port
from indexsmith.analysis.report.folder import STATIC_FILES, STATIC_FOLDER
from indexsmith.analysis.report.site import render_page
from indexsmith.core.errors import IndexsmithError
from indexsmith.warehouse.access import reading
from indexsmith.warehouse.home import Home

_PATH = re.compile(rf"(?:/shards/(\d{{1,9}}))?/(audits|factsheets|factsheets/{STATIC_FOLDER})/(\w[\w.~-]*)", re.ASCII)


@contextmanager
def serving_pages(home: Home) -> Iterator[None]:
    """Serve a home's factsheets and Data Docs to this machine, from another thread, until the block ends."""

    class Handler(BaseHTTPRequestHandler):
        """The handler of requests for this home's pages."""

        def do_GET(self) -> None:
            """Send the page that is asked for, or a 404 that says why not."""
            try:
                # A site whose name is made to resolve to this machine must not read the indexes.
                if self.headers.get("Host", "").partition(":")[0] not in (HOST, "localhost"):
                    raise IndexsmithError(f"these pages are served only as {HOST}")
                path = urlsplit(self.path).path
                status, kind, body = HTTPStatus.OK, mimetypes.guess_type(path)[0], _content(home, path)
            except IndexsmithError as error:
                status, kind, body = HTTPStatus.NOT_FOUND, None, str(error).encode(errors="replace")
            with suppress(ConnectionError):
                self.send_response(status)
                self.send_header("Content-Type", f"{kind or 'text/plain'}; charset=utf-8")
                self.send_header("Cache-Control", "no-store")
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            """Log nothing, to keep the terminal quiet."""
            pass

    try:
        server = ThreadingHTTPServer((HOST, pages_port(home)), Handler)
    except OSError as error:
        raise IndexsmithError(
            f"port {pages_port(home)} cannot be used for the factsheets and Data Docs ({error.strerror}). Stop any "
            f"other UI of this home, or choose another port with {PORT_VARIABLE}"
        ) from None
    with server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


def _content(home: Home, path: str) -> bytes:
    """Return the bytes of the page or file at a URL's path, or raise `IndexsmithError` if there is none."""
    if not (match := _PATH.fullmatch(path)):
        raise IndexsmithError("there is no such page. Start at /factsheets/index.html or /audits/index.html")
    shard, folder, name = match.groups()
    if folder == "factsheets":
        with reading(home) as db:
            return render_page(db, name).encode()
    home = next((part for part in home.shards_or_self if shard and part.shard == int(shard)), home)
    try:
        return ((home.data_docs if folder == "audits" else STATIC_FILES) / name).read_bytes()
    except OSError:
        raise IndexsmithError(f"there is no {name}. The Data Docs are written as each run ends") from None
