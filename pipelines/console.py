"""What a run prints on the terminal of the daemon. Dagster's own logger adds a stack trace to every refusal."""

import logging

import dagster as dg


def failure_reason(event: dg.DagsterEvent) -> str:
    """Return why a step or a run failed: the failure's own description, or else the message of its first cause."""
    if told := getattr(event.event_specific_data, "user_failure_data", None):
        return told.description
    error = getattr(event.event_specific_data, "error", None)
    while error and error.cause:
        error = error.cause
    return error.message.strip() if error else event.message or "no reason was given"


class _FilteringLogger(logging.Logger):
    """A logger class that gives Dagster's logger our filter."""

    def __init__(self, name: str, level: int | str = logging.NOTSET) -> None:
        super().__init__(name, level)
        if name == "dagster":
            self.addFilter(_filter_record)


def hide_traces_of_refusals() -> None:
    """Make Dagster log a refusal as its message alone, without a stack trace.

    A `dg.logger` would be used only by runs whose config names it, and a backfill's does not.
    """
    if logging.getLoggerClass() is logging.Logger:
        logging.setLoggerClass(_FilteringLogger)


def _filter_record(record: logging.LogRecord) -> bool:
    """Return whether a log record is shown, after stripping the stack trace from a refusal.

    Any other error is a fault, and keeps its trace.
    """
    if not (event := getattr(record, "dagster_event", None)):
        return "Dependencies for step" not in record.getMessage()
    if _is_refusal(event):
        record.msg, record.exc_info = failure_reason(event), None
    # The run's own failure would repeat that of its step.
    return not _is_refusal(getattr(event.event_specific_data, "first_step_failure_event", None))


def _is_refusal(event: dg.DagsterEvent | None) -> bool:
    """Return whether an event is a failure that we raised on purpose, and not a crash."""
    return bool(event and getattr(event.event_specific_data, "user_failure_data", None))
