"""The layout of a command's --help: plain text, with the options in groups."""

from typing import Any

from typer.core import TyperCommand

WIDEST_OPTION = 22  # characters; a longer option has its text on the next line


class GroupedHelp(TyperCommand):
    """Lists each option under its `rich_help_panel`, which typer does only when it draws boxes."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                groups.setdefault(_heading(parameter), []).append(record)
        for heading in sorted(groups, key=lambda heading: heading == "Other options"):
            with formatter.section(heading):
                formatter.write_dl(groups[heading], col_max=WIDEST_OPTION)


def _heading(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return "Arguments"
    panel = getattr(parameter, "rich_help_panel", None)
    return panel if isinstance(panel, str) else "Other options"
