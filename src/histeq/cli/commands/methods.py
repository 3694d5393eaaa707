"""``histeq methods``."""

from collections.abc import Sequence
from typing import Annotated

from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ... import Method
from ... import methods as all_methods
from ...core import find_method
from .. import terminal
from ..options import Argument, parameter_help, takes
from ..spelling import flag_for

Names = Annotated[
    Sequence[str], Argument("[METHOD]...", "List only these.", str, is_many=True, is_optional=True)
]


@takes({})
def methods(names: Names = ()) -> None:
    """List the methods, with their sources and parameters."""
    out = terminal.console()
    for method in [find_method(name) for name in names or all_methods()]:
        title = Text.assemble((method.name, "bold cyan"), f"  {method.title} ({method.citation})")
        out.print(title)
        out.print(Padding.indent(method.summary, 4))
        if method.parameters:
            out.print(Padding.indent(_parameters(method), 4))
        out.print()


def _parameters(method: Method) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="green", no_wrap=True, min_width=12)
    for name, parameter in method.parameters.items():
        table.add_row(flag_for(name), parameter_help(parameter))
    return table
