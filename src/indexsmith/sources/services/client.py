"""This module makes requests to the services in `data/services.toml`: paced, retried, and given up in time."""

import datetime as dt
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import requests

from indexsmith.core.errors import SETTINGS_FILE, IndexsmithError, InputError, Problem, unknown_keys
from indexsmith.core.version import __version__
from indexsmith.sources.shipped import packaged_toml

T = TypeVar("T")

CONTACT = re.compile(r"[ -~]*[!-~]@[\w-]+\.[ -~]+", re.ASCII)
_MOST_FAILURES_IN_A_ROW = 5
_MOST_BYTES = 256 * 2**20
_LONGEST_WAIT = 120
_TIMEOUT = 60


class FetchError(IndexsmithError):
    """This error says why one thing was not stored."""


class MissingError(FetchError):
    """This error says that the service does not have the thing, so asking again is no use."""


class TransientError(FetchError):
    """This error is worth another try."""


class PartialError(TransientError):
    """This error says that the service works, but that this reply lacks something."""


class _RefusedError(TransientError):
    """This error says that the service wants no more requests for `seconds`, or for a time that it does not say."""

    def __init__(self, message: str, seconds: float) -> None:
        super().__init__(message)
        self.seconds = seconds


@dataclass
class _Service:
    """This class holds one service's addresses and pace, and how the requests to it have gone."""

    name: str
    addresses: dict[str, str]
    requests_per_second: float
    gives: str = "data"
    wants_contact: bool = False
    if_refused: str = "Try again later"
    next_request: float = 0.0
    failures: int = 0


class Client:
    """A client sends requests to the public services, at their pace, and tries again when that may help."""

    def __init__(self, settings: Mapping[str, Any], retries: int, wait: float, contact: str | None = None) -> None:
        """Check `settings`, which is the `[fetch]` section.

        Retries wait `wait` seconds, then twice as long each time.
        """
        services = [_Service(**service) for service in packaged_toml("services")["services"]]
        self._services = {key: service for service in services for key in service.addresses}
        _check_settings(settings, list(self._services))
        self._settings, self._retries, self._wait = settings, retries, wait
        self.contact = contact or settings.get("contact")
        self._session = requests.Session()

    def get(self, key: str, path: str, read: Callable[[bytes], T], **parameters: Any) -> T:
        """Request a path from a service, and return what `read` makes of the reply.

        If the request fails, or `read` finds fault with the reply, it is made again.
        """
        service = self._services[key]
        if service.failures >= _MOST_FAILURES_IN_A_ROW:
            raise FetchError(f"not tried, as {service.name} is not answering")
        attempt = 0
        while True:
            try:
                service.failures, failures = 0, service.failures
                return _parse_reply(read, self._request(service, key, path, parameters))
            except TransientError as error:
                asked = error.seconds if isinstance(error, _RefusedError) else 0
                service.failures = 0 if isinstance(error, PartialError) else failures
                if attempt == self._retries or asked > _LONGEST_WAIT:
                    if not isinstance(error, PartialError):
                        service.failures += 1
                    if isinstance(error, _RefusedError):  # No more requests are sent to it.
                        service.failures += _MOST_FAILURES_IN_A_ROW
                    raise
                time.sleep(max(asked, self._wait * 2**attempt))
                attempt += 1

    def _request(self, service: _Service, key: str, path: str, parameters: Mapping[str, Any]) -> bytes:
        """Send one request once the service's pace allows it, and return the body of the reply."""
        address = self._settings.get(key, service.addresses[key]).rstrip("/")
        pace = service.requests_per_second
        if not service.wants_contact:  # The others publish no limit, so theirs is the user's to choose.
            pace = self._settings.get("requests_per_second", pace)
        time.sleep(max(0.0, service.next_request - time.monotonic()))
        service.next_request = time.monotonic() + 1 / pace
        agent = self._settings.get("user_agent", f"Mozilla/5.0 (compatible; indexsmith/{__version__})")
        headers = {"User-Agent": f"indexsmith/{__version__} {self.contact}" if service.wants_contact else agent}
        try:
            with self._session.get(
                address + path, params=parameters, headers=headers, timeout=_TIMEOUT, stream=True
            ) as reply:
                _check_status(service, reply)
                body = bytearray()
                for block in reply.iter_content(2**20):
                    body += block
                    if len(body) > _MOST_BYTES:
                        raise FetchError(f"the reply is larger than the limit of {_MOST_BYTES // 2**20} MB")
        except requests.exceptions.ChunkedEncodingError:
            raise TransientError("the reply was cut short") from None
        except requests.RequestException as error:
            raise TransientError(f"{service.name} cannot be reached at {address} ({type(error).__name__})") from None
        if not body.strip():
            raise TransientError("the reply was empty")
        return bytes(body)


def _check_status(service: _Service, reply: requests.Response) -> None:
    """Raise the error that fits a reply's HTTP status, unless that is 200."""
    status, pause = reply.status_code, reply.headers.get("Retry-After", "")
    if status in (401, 403):  # Asking again would only lengthen a block.
        raise _RefusedError(f"{service.name} refuses the requests (HTTP {status}). {service.if_refused}", float("inf"))
    if status == 429:
        message = f"{service.name} is limiting requests (HTTP 429). {service.if_refused}"
        raise _RefusedError(message, int(pause) if pause.isdecimal() else 0)
    if status in (400, 404, 410):
        raise MissingError(f"{service.name} has no {service.gives} for it (HTTP {status})")
    if status != 200:
        raise TransientError(f"{service.name} failed (HTTP {status})")


def _parse_reply(read: Callable[[bytes], T], body: bytes) -> T:
    """Return what `read` makes of a reply. If it cannot be read, the error is one that is worth another try."""
    try:
        return read(body)
    except InputError as error:
        raise TransientError(f"the reply cannot be used: it {error.problems[0].message}") from None
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):  # Any other shape.
        raise TransientError(f"the reply is cut short, or not in the known format: {body[:60]!r}") from None


def _check_settings(settings: Mapping[str, Any], addresses: list[str]) -> None:
    """Refuse a `[fetch]` section that has unknown keys or wrong values."""

    def matching(pattern: str | re.Pattern[str]) -> Callable[[Any], bool]:
        """Return a test of whether a value is text that matches the pattern."""
        return lambda value: isinstance(value, str) and bool(re.fullmatch(pattern, value))

    rules = {
        **dict.fromkeys(addresses, (matching(r"https?://[!-~]+"), "an address that starts with https:// or http://")),
        "contact": (matching(CONTACT), "an email address"),
        "user_agent": (matching("[!-~][ -~]*"), "one line of plain text"),
        "requests_per_second": (lambda value: type(value) in (int, float) and value >= 0.01, "a number from 0.01 up"),
        "candidates": (lambda value: type(value) is int and value > 0, "a whole number above 0"),
        "start": (lambda value: type(value) is dt.date, "a date without quotes, such as 2015-01-01"),
    }
    problems = unknown_keys(settings, rules, "fetch")
    for key, (holds, what) in rules.items():
        if key in settings and not holds(settings[key]):
            problems.append(Problem(f"{key} in [fetch] must be {what}", SETTINGS_FILE, value=str(settings[key])))
    if problems:
        raise InputError(problems)
