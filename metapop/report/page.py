"""What a report is made of, before it becomes HTML or terminal text."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from metapop.errors import suggest
from metapop.report import words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tables: TypeAlias = Mapping[str, pd.DataFrame]
Row: TypeAlias = Any
"""Of a stored table. Its attributes are the columns that the manual lists."""


@dataclass(frozen=True)
class Grid:
    """A table of text, ready to show."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    @classmethod
    def of_columns(cls, columns: Mapping[str, Iterable[str]], caption: str = "") -> "Grid":
        return cls(list(columns), list(zip(*columns.values(), strict=True)), caption)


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
    brief: "Page | None" = None
    """A short version for print. It shares this page's pictures, and comes with a workbook of the tables."""

    def pictures(self) -> list[Picture]:
        blocks = [*self.answer, *(block for section in self.sections for block in section.blocks)]
        return [block for block in blocks if isinstance(block, Picture)]


def as_grid(table: pd.DataFrame, caption: str = "") -> Grid:
    rows = [
        [
            cell if isinstance(cell, str) else str(cell) if isinstance(cell, int) else words.number(cell, 4)
            for cell in row
        ]
        for row in table.itertuples(index=False)
    ]
    return Grid([name.replace("_", " ").capitalize() for name in table.columns], rows, caption)


def render(picture: Picture) -> bytes:
    from metapop.report import style  # Matplotlib is slow to import, and many pages are only printed

    return style.png(picture.draw)


@dataclass(frozen=True, repr=False, eq=False)
class Figures(Mapping[str, "Figure"]):
    pictures: Mapping[str, Picture]

    def __getitem__(self, name: str) -> "Figure":
        from metapop.report import style

        if name not in self.pictures:
            raise KeyError(f"there is no figure '{name}'. {suggest(name, self.pictures)}")
        return style.for_notebook(self.pictures[name].draw)

    def __iter__(self) -> Iterator[str]:
        return iter(self.pictures)

    def __len__(self) -> int:
        return len(self.pictures)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {picture.caption}" for name, picture in self.pictures.items())
