"""A page as one self-contained HTML file."""

import base64
import re
from collections.abc import Mapping
from pathlib import Path

import jinja2

from metapop.report.page import Grid, Page

_NUMERIC = re.compile(r"[-+<>±≥≤]?[\d.,]+(e[-+]\d+)?%?( ?[(–].*| to .*| or more)?|–|none|")


def render_html(page: Page, images: Mapping[str, bytes], footer: str, brief: bool = False) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return template.render(
        page=page,
        images={name: base64.b64encode(png).decode() for name, png in images.items()},
        footer=footer,
        brief=brief,
        kind=lambda block: type(block).__name__,
        numeric_columns=numeric_columns,
    )


def numeric_columns(grid: Grid) -> list[bool]:
    """Which columns to align right."""
    return [all(_NUMERIC.fullmatch(row[column]) for row in grid.rows) for column in range(len(grid.header))]
