"""One published figure beside ours."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["predicted", "fitted", "arithmetic"]


@dataclass(frozen=True)
class Check:
    source: str
    item: str
    published: float
    ours: float
    tolerance: float
    note: str = ""
    role: Role = "predicted"
    """Fitted if the published figure had any part in choosing a parameter, and arithmetic if it restates inputs."""

    @property
    def verdict(self) -> str:
        return "agrees" if abs(self.ours - self.published) <= self.tolerance + 1e-12 else "differs"


def claim(source: str, item: str, holds: bool, note: str = "") -> Check:
    """A statement that the paper makes in words."""
    return Check(source, f"{item} (1 = yes)", 1, float(holds), 0, note)


def within(source: str, item: str, lowest: float, highest: float, ours: float, note: str = "") -> Check:
    """A figure that the paper gives only as a range."""
    return Check(
        source, f"{item} ({lowest:g} to {highest:g})", (lowest + highest) / 2, ours, (highest - lowest) / 2, note
    )
