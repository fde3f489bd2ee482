"""A page as one self-contained HTML file."""

import base64
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import jinja2

from metapop.report.page import Grid, Page

_NUMERIC = re.compile(r"[-+<>±≥≤]?[\d.,]+(e[-+]\d+)?%?( ?[(–±].*| to .*| or more)?|–|none|")
# A phone shrinks a figure to no less than this share of its pixels, and then scrolls it.
LEGIBLE = 0.63
# The letters that fit across a phone, if each column takes two more for its margins.
PHONE_LETTERS = 40


def render_html(page: Page, images: Mapping[str, bytes], footer: str) -> str:
    return _rendered("report.html", page, images, footer=footer, brief=False, date="")


def render_brief(page: Page, images: Mapping[str, bytes], footer: str, created: datetime) -> str:
    """Dated, and with a place to sign."""
    return _rendered("report.html", page, images, footer=footer, brief=True, date=f"{created.day} {created:%B %Y}")


def render_answer(page: Page, images: Mapping[str, bytes], footer: str) -> str:
    """Only the answer, and without styles that would spill on to a notebook."""
    return _rendered("answer.html", page, images, footer=footer)


def template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.get_template(name)


def _rendered(name: str, page: Page, images: Mapping[str, bytes], **more: object) -> str:
    return template(name).render(
        page=page,
        images={name: base64.b64encode(png).decode() for name, png in images.items()},
        kind=lambda block: type(block).__name__,
        least_widths={name: round(LEGIBLE * _width(png)) for name, png in images.items()},
        numeric_columns=numeric_columns,
        fits_a_phone=fits_a_phone,
        **more,
    )


def numeric_columns(grid: Grid) -> list[bool]:
    """Which columns to align right."""
    return [all(_NUMERIC.fullmatch(row[column]) for row in grid.rows) for column in range(len(grid.header))]


def fits_a_phone(grid: Grid) -> bool:
    """Whether its columns do, with every word whole. If not, each row is stacked there."""
    columns = zip(grid.header, *grid.rows, strict=True)
    longest = [max((len(word) for cell in column for word in cell.split(" ")), default=0) for column in columns]
    return sum(longest) + 2 * len(longest) <= PHONE_LETTERS


def _width(png: bytes) -> int:
    """In pixels, from the file's header."""
    return int.from_bytes(png[16:20], "big")
