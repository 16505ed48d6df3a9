"""The rendering of the overview and the factsheets."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from indexsmith import sql
from indexsmith.analysis.report.charts import build_up_chart, level_chart, sparkline
from indexsmith.analysis.report.factsheet import Factsheet
from indexsmith.analysis.report.filters import BASIS_MEANINGS, FILTERS, MISSING
from indexsmith.analysis.report.folder import STATIC_FOLDER, signature, write_pages
from indexsmith.analysis.report.overview import Overview
from indexsmith.core.errors import IndexsmithError
from indexsmith.core.version import __version__
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records, single_value
from indexsmith.warehouse.home import file_name
from indexsmith.warehouse.published import SYNTHETIC_NOTICE

OVERVIEW_PAGE = "index.html"


def write_site(db: Connection, out: Path) -> Path:
    """Write a page for every published index, and the overview. Return the overview's path."""
    write_pages(_pages(db), out)
    return out / OVERVIEW_PAGE


def render_page(db: Connection, name: str) -> str:
    """Return the HTML of one page of the report, by its file name. Refuse a page that does not exist."""
    if not (page := _pages(db, only=name).get(name)):
        raise IndexsmithError(f"there is no {name}, because that index has not been published")
    return page


def _pages(db: Connection, only: str | None = None) -> dict[str, str]:
    """Return the HTML of every page of the report, or of `only` one, by file name."""
    indexes = records(db, "FROM indexes ORDER BY index_id")
    names = {index["index_id"]: f"{file_name(index['index_id'])}.html" for index in indexes}
    sheets = [Factsheet.read(db, each) for each in indexes if only in (None, OVERVIEW_PAGE, names[each["index_id"]])]
    templates = _templates()
    templates.globals |= {
        "pages": names,
        "synthetic_notice": SYNTHETIC_NOTICE if any(index["source"] == "synthetic" for index in indexes) else None,
        "published_at": single_value(db, "SELECT max(published_at) FROM runs"),
    }
    factsheet, overview = templates.get_template("factsheet.html"), templates.get_template("overview.html")
    pages = {
        sheet.page: factsheet.render(sheet=sheet, signature=signature(sheet.page))
        for sheet in sheets
        if only != OVERVIEW_PAGE
    }
    if only in (None, OVERVIEW_PAGE):
        findings = records(db, sql.query("report/all_findings"))
        pages[OVERVIEW_PAGE] = overview.render(overview=Overview(sheets, findings), signature=signature(OVERVIEW_PAGE))
    return pages


def _templates() -> Environment:
    """Return the Jinja environment of the report, with its filters and constants."""
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
    )
    templates.filters |= FILTERS
    templates.globals |= {each.__name__: each for each in (build_up_chart, level_chart, sparkline)}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.globals |= {
        "basis_meanings": BASIS_MEANINGS,
        "missing": MISSING,
        "overview_page": OVERVIEW_PAGE,
        "static": STATIC_FOLDER,
        "version": __version__,
    }
    return templates
