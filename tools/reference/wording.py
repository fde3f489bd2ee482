"""The words that the code does not hold, and the Markdown that they are set in."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

GENERATED = "<!-- Written by `python -m tools.reference`. Change tools/reference or the code, and not this page. -->"


def written(page: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{page}.toml").read_text(encoding="utf-8"))


def document(blocks: Iterable[str]) -> str:
    return "\n\n".join([GENERATED, *(block.strip() for block in blocks if block)]) + "\n"


def grid(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing, if there are no rows."""
    lines = [_line(row) for row in rows]
    return "\n".join([_line(headings), "|---" * len(headings) + "|", *lines]) if lines else ""


def _line(cells: Sequence[str]) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def link(text: str, heading: str) -> str:
    anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
    return f"[{text}](#{anchor})"


def in_code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def listed(items: Sequence[str], joiner: str) -> str:
    return f" {joiner} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
