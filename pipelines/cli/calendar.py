"""`indexsmith calendar`."""

from pathlib import Path

import click

from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import print_table, say


@click.command()
@click.option(
    "--year", required=True, type=click.IntRange(1950, 2100), help="The year in which the reviews take effect."
)
@options.indexes
@options.output_format("text", "csv")
@click.option(
    "--data",
    multiple=True,
    type=options.PATH,
    metavar="DIR",
    help="Add the indexes and closures in this folder's settings.",
)
def command(year: int, index_ids: tuple[str, ...], output_format: str, data: tuple[Path, ...]) -> None:
    """List a year's reviews and their dates."""
    from indexsmith.core.errors import InputError
    from indexsmith.inputs.settings import read_settings
    from indexsmith.methodologies.catalogue import defined_indexes, find_index
    from indexsmith.methodologies.events import reviews_in

    if absent := [str(folder) for folder in data if not folder.is_dir()]:
        raise InputError(f"there is no folder {', '.join(absent)}")
    settings = read_settings(data)
    known = defined_indexes(settings)
    chosen = [find_index(index_id, known) for index_id in dict.fromkeys(index_ids or known)]
    reviews = reviews_in(year, chosen, settings.closures)
    header = "index_id", "reference_date", "announcement_date", "effective_date"
    rows = [(index_id, *(str(getattr(review, name)) for name in header[1:])) for index_id, review in reviews]
    if output_format == "csv":
        say("\n".join(",".join(row) for row in (header, *rows)))
        return
    kinds = [
        f"selects on {review.selection_date}" if review.selection_date else "selects" if review.selects else "reweights"
        for _, review in reviews
    ]
    print_table(
        ("index", "reference", "announced", "effective", ""),
        [(*row, kind) for row, kind in zip(rows, kinds, strict=True)],
    )
    for index in chosen:
        if index.parent_ids():
            say(f"{index.index_id} follows the reviews of its parent ({' or '.join(index.parent_ids())}).")
