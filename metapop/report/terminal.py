"""A page as terminal text."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from metapop.report.html import numeric_columns
from metapop.report.page import Block, Bullets, Grid, Page


def print_answer(page: Page) -> None:
    console = _console()
    console.print(Text(f"\n{page.title}\n\n") + Text(f"{page.headline}\n", style="bold"))
    print_blocks(page.answer)


def print_page(page: Page) -> None:
    print_answer(page)
    for section in page.sections:
        if section.blocks:
            _console().print(Text(section.heading, style="bold underline"))
            print_blocks(section.blocks)


def print_blocks(blocks: Sequence[Block]) -> None:
    console = _console()
    for block in blocks:
        if isinstance(block, Grid):
            table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for name, numeric in zip(block.header, numeric_columns(block), strict=True):
                table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
            for row in block.rows:
                table.add_row(*map(Text, row))
            console.print(table)
            console.print(Text(block.caption + "\n" if block.caption else "", style="dim"))
        elif isinstance(block, Bullets):
            console.print(Text("".join(f"- {item}\n" for item in block.items)))
        elif isinstance(block, str):
            console.print(Text(block + "\n"))


def _console() -> Console:
    console = Console()
    # In a pipe or a log, leave room for whole keys.
    return console if console.is_terminal else Console(width=140)
