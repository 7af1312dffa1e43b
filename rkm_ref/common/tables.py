"""Tables of text for a terminal."""

from collections.abc import Container, Sequence


def format_table(rows: Sequence[Sequence[str]], left: Container[int] = ()) -> str:
    """The rows in columns, two spaces apart. A column is aligned right, unless its index is in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [cell.ljust(widths[i]) if i in left else cell.rjust(widths[i]) for i, cell in enumerate(row)]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)
