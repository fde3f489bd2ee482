"""A page as terminal text."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from metapop.report.html import numeric_columns
from metapop.report.page import Alarm, Block, Bullets, Grid, Page

# A first screen is narrow. The rest leaves room for whole keys.
ANSWER_WIDTH, WIDTH = 100, 140


def print_answer(page: Page) -> None:
    console = _console(ANSWER_WIDTH)
    console.print(Text(f"{page.title}\n\n") + Text(f"{page.headline}\n", style="bold"))
    print_blocks(page.answer, ANSWER_WIDTH)


def print_page(page: Page) -> None:
    print_answer(page)
    for section in page.sections:
        if section.blocks:
            _console(WIDTH).print(Text(section.heading, style="bold underline"))
            print_blocks(section.blocks)


def print_blocks(blocks: Sequence[Block], width: int = WIDTH) -> None:
    console = _console(width)
    for block in blocks:
        if isinstance(block, Grid):
            table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for name, numeric in zip(block.header, numeric_columns(block), strict=True):
                table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
            for row in block.rows:
                table.add_row(*map(_text, row))
            console.print(table)
            console.print(Text(block.caption + "\n" if block.caption else "", style="dim"))
        elif isinstance(block, Bullets):
            console.print(Text("".join(f"- {item}\n" for item in block.items)))
        elif isinstance(block, str):
            console.print(_text(block) + "\n")


def _text(words: str) -> Text:
    return Text(words, style="bold red" if isinstance(words, Alarm) else "")


def _console(width: int) -> Console:
    console = Console()
    return Console(width=min(console.width, width) if console.is_terminal else width)
