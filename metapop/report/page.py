"""What a report is made of, before it becomes HTML or terminal text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tables: TypeAlias = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Grid:
    """A table of text, ready to show."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


@dataclass(frozen=True)
class Picture:
    name: str
    """The file's name. Never a user's text."""
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


Block: TypeAlias = str | Grid | Picture | Bullets


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[Block]
    folded: bool = False


@dataclass(frozen=True)
class Page:
    title: str
    headline: str
    answer: Sequence[Block]
    """With the headline, all that the terminal shows."""
    sections: Sequence[Section] = field(default_factory=list)

    def pictures(self) -> list[Picture]:
        blocks = [*self.answer, *(block for section in self.sections for block in section.blocks)]
        return [block for block in blocks if isinstance(block, Picture)]
