"""The Dagster instance that lives in a home, and the workspace of its shards."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg
import yaml
from dagster._core.instance.ref import InstanceRef
from sqlalchemy.exc import SQLAlchemyError

from indexsmith.core.errors import IndexsmithError
from indexsmith.files.writing import replacing
from indexsmith.operations.request import Request
from indexsmith.warehouse.home import Home

QUIET_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false

# For the terminal. The UI shows every event whatever this says.
python_logs:
  python_log_level: WARNING

compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""
_SETTINGS = f"""\
# Dagster's settings for this home. indexsmith writes this file once, and keeps your changes.

# DuckDB has one writer, so runs take turns.
concurrency:
  runs:
    max_concurrent_runs: 1

run_monitoring:
  enabled: true
  max_runtime_seconds: 7200

{QUIET_SETTINGS}"""
_LOCATION = """\
# indexsmith writes this file anew each time.
from indexsmith.pipelines import definitions_for

defs = definitions_for({home!a}, data={data!a}, strict={strict})
"""
_KEPT_OPEN = {"module": "indexsmith.pipelines.event_log", "class": "KeptOpenEventLog"}


@contextmanager
def instance_folder(home: Home) -> Iterator[Path]:
    """Yield the path to use as `DAGSTER_HOME`, after making sure that the home has Dagster's settings.

    Dagster puts this path into a URL unquoted, so one with `?` or `%` is reached by a link.
    """
    folder = prepare_instance(home)
    if os.name == "nt" or not set("?%") & set(str(folder)):
        yield folder
        return
    with TemporaryDirectory() as temporary:
        (link := Path(temporary) / "dagster").symlink_to(folder)
        yield link


def prepare_instance(home: Home) -> Path:
    """Write a home's `dagster.yaml` unless it has one, and return its Dagster folder."""
    write_once(home.dagster / "dagster.yaml", _SETTINGS)
    return home.dagster


def write_once(path: Path, text: str) -> None:
    """Write a text file, unless it exists."""
    if not path.exists():
        _write(path, text)


def write_workspace(folder: Path, home: Home, request: Request) -> Path:
    """Write a Dagster workspace with a code location for each shard, and return its path."""
    locations, data = [], [str(each) for each in request.data]
    for part in home.shards_or_self:
        name = f"shard_{part.shard or 1}"
        _write(folder / f"{name}.py", _LOCATION.format(home=str(part.path), data=data, strict=request.strict))
        locations.append({"python_file": {"relative_path": f"{name}.py", "location_name": name}})
    _write(workspace := folder / "workspace.yaml", yaml.safe_dump({"load_from": locations}))
    return workspace


def _write(path: Path, text: str) -> None:
    """Write a text file, replacing any old one in a single step."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


@contextmanager
def open_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    """Yield a home's Dagster instance, for a run in this process. Storage that the user has set up is used as it is."""
    with instance_folder(home) as folder, instance_errors_as_messages(home.dagster):
        try:
            settings, overrides = yaml.safe_load((folder / "dagster.yaml").read_bytes()) or {}, {}
        except RecursionError:
            raise yaml.YAMLError("dagster.yaml nests too deep") from None
        if not {"storage", "event_log_storage"} & set(settings):
            overrides["event_log_storage"] = _KEPT_OPEN | {"config": {"base_dir": str(folder / "history" / "runs")}}
        elif "postgres" in str(settings.get("storage")) and not find_spec("dagster_postgres"):
            raise IndexsmithError(
                f"{home.dagster / 'dagster.yaml'} asks for PostgreSQL, which needs the extra: in the folder that "
                "indexsmith was installed from, do `pip install '.[postgres]'`"
            )
        with dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(folder), overrides=overrides)) as instance:
            yield instance


@contextmanager
def instance_errors_as_messages(folder: Path) -> Iterator[None]:
    """Turn an error in Dagster's settings or storage into a message that says what to check."""
    # dagster-postgres logs every try to connect, with its traceback, and then wraps the error in one of its own.
    logging.disable(logging.WARNING)
    try:
        yield
    except Exception as error:
        cause = error.__cause__ if isinstance(error.__cause__, SQLAlchemyError) else error
        if not isinstance(cause, SQLAlchemyError | yaml.YAMLError | dg.DagsterInvalidConfigError):
            raise
        said = " ".join(str(getattr(cause, "orig", cause)).split())
        raise IndexsmithError(
            f"Dagster's run history in {folder} could not be used: {said}. Check that dagster.yaml there is "
            "right, that any database server it names is up, and that the disk is not full. What was published is whole"
        ) from None
    finally:
        logging.disable(logging.NOTSET)
