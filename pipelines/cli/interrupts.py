"""The difference between Ctrl-C and a failure."""

import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click


@contextmanager
def interrupts_as_messages() -> Iterator[None]:
    """Turn any error that Ctrl-C caused in the block into a short message.

    DuckDB and Dagster each turn Ctrl-C into an error of their own. Python notes the signal whoever handles it.
    """
    noted, notes = socket.socketpair()
    with noted, notes:
        noted.setblocking(False)
        notes.setblocking(False)
        before = signal.set_wakeup_fd(notes.fileno(), warn_on_full_buffer=False)
        try:
            yield
        except (Exception, KeyboardInterrupt):
            with suppress(BlockingIOError):
                if signal.SIGINT in noted.recv(256):
                    raise click.ClickException(
                        "interrupted. Nothing published is lost; run the command again"
                    ) from None
            raise
        finally:
            signal.set_wakeup_fd(before)
