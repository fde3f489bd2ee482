"""What a report is made of, before it becomes HTML or terminal text."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from metapop.errors import suggest
from metapop.report import words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tables: TypeAlias = Mapping[str, pd.DataFrame]
Row: TypeAlias = Any
"""Of a stored table. Its attributes are the columns that the manual lists."""

MOST_ROWS, HEAD_ROWS = 14, 8
NOTES = "Notes on the input"


class Alarm(str):
    """A cell or a paragraph that must not be overlooked."""


@dataclass(frozen=True)
class Grid:
    """A table of text, ready to show."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    @classmethod
    def of_columns(cls, columns: Mapping[str, Iterable[str]], caption: str = "") -> "Grid":
        return cls(list(columns), list(zip(*columns.values(), strict=True)), caption)

    def head(self, most: int, file: str) -> "Grid":
        """No more than so many rows. `file` is the table that has them all."""
        if len(self.rows) <= most:
            return self
        caption = f"{self.caption} These are the first {most} of {len(self.rows):,} rows: {file} has them all."
        return Grid(self.header, self.rows[:most], caption.strip())


@dataclass(frozen=True)
class Picture:
    name: str
    """The file's name. Never a user's text."""
    caption: str
    draw: Callable[[], "Figure"]
    shows: str = ""
    """What it shows, for a reader who cannot see it. By default, its name and caption."""

    @property
    def alternative_text(self) -> str:
        return self.shows or f"{words.sentence(self.name.replace('-', ' '))}. {self.caption}".strip()


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Link:
    """To a page that is written beside the report."""

    file: str
    text: str
    make: Callable[[], bytes]


Block: TypeAlias = str | Grid | Picture | Bullets | Link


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
    alarming: bool = False
    """Whether the headline is a warning."""
    brief: "Page | None" = None
    """A short version for print. It shares this page's pictures."""

    def blocks(self) -> list[Block]:
        return [*self.answer, *(block for section in self.sections for block in section.blocks)]

    def pictures(self) -> list[Picture]:
        return [block for block in self.blocks() if isinstance(block, Picture)]

    def links(self) -> list[Link]:
        return [block for block in self.blocks() if isinstance(block, Link)]


def fitted_to_screen(page: Page) -> Page:
    """A first screen shows the head of a long table, and the whole of it follows."""
    answer, whole = [], []
    for block in page.answer:
        if isinstance(block, Grid) and len(block.rows) > MOST_ROWS:
            whole.append(block)
            caption = f"The first {HEAD_ROWS} of {len(block.rows)} rows. The report has them all."
            block = Grid(block.header, block.rows[:HEAD_ROWS], caption)
        answer.append(block)
    return replace(page, answer=answer, sections=[Section("The whole table", whole), *page.sections])


def with_notes(page: Page, notes: Iterable[str]) -> Page:
    """With a section for any that it does not give already."""
    texts = [page.headline]
    for block in page.blocks():
        if isinstance(block, str | Bullets):
            texts += [block] if isinstance(block, str) else block.items
    new = [note for note in notes if not any(note in text for text in texts)]
    if not new:
        return page
    own = [block for section in page.sections if section.heading == NOTES for block in section.blocks]
    others = [section for section in page.sections if section.heading != NOTES]
    return replace(page, sections=[Section(NOTES, [Bullets(new), *own]), *others])


def with_reading(page: Page, read: Mapping[str, Sequence[str]]) -> Page:
    """With what was read from each of the user's tables."""
    section = Section("What was read", [Bullets([f"{label}: {' '.join(lines)}" for label, lines in read.items()])])
    return replace(page, sections=[*page.sections, section]) if read else page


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


def render_vector(picture: Picture, kind: str) -> bytes:
    from metapop.report import style

    return style.vector(picture.draw, kind)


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
