"""Tables in plain text."""

from collections.abc import Collection, Iterable, Sequence


def table_lines(
    header: Sequence[str], rows: Iterable[Sequence[str]], right: Collection[str] = (), indent: str = ""
) -> list[str]:
    """Nothing is cut to fit a terminal, so the output can be searched and pasted."""
    lines = [header, *rows]
    widths = [max(len(line[n]) for line in lines) for n in range(len(header))]
    layout = "  ".join(
        f"{{:{'>' if name in right else '<'}{width}}}" for name, width in zip(header, widths, strict=True)
    )
    return [indent + layout.format(*line).rstrip() for line in lines]
