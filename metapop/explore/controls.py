"""The page's controls. Each has a name that a screen reader can speak, and a hint."""

import base64
from collections.abc import Callable, Sequence
from typing import Any

import solara


def hint(text: str) -> None:
    solara.Text(text, classes=["hint"])


@solara.component  # type: ignore[untyped-decorator]
def slider(name: str, shown: str, values: Sequence[float], value: float, on_value: Callable[[Any], None]) -> None:
    """Its steps are the `values`, so that an odd starting value can be one of them."""
    nearest = min(range(len(values)), key=lambda index: abs(values[index] - value))
    with solara.Column(gap="0"):
        solara.Text(f"{name}: {shown}", classes=["label"])
        element = solara.v.Slider(
            value=nearest,
            min=0,
            max=len(values) - 1,
            hide_details=True,
            attributes={"aria-label": name, "aria-valuetext": shown},
        )
    # Only when it is let go, since each answer takes a simulation.
    solara.v.use_event(element, "change", lambda widget, event, index: on_value(values[index]))


def select(name: str, labels: Sequence[str], label: str, on_label: Callable[[Any], None], explained: str = "") -> None:
    with solara.Column(gap="0"):
        solara.v.Select(label=name, items=list(labels), v_model=label, on_v_model=on_label, hide_details=True)
        if explained:
            hint(explained)


def image(png: bytes, alternative_text: str) -> None:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    solara.v.Html(tag="img", attributes={"src": source, "alt": alternative_text})


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    def row(tag: str, cells: Sequence[str]) -> Any:
        return solara.v.Html(tag="tr", children=[solara.v.Html(tag=tag, children=[cell]) for cell in cells])

    solara.v.Html(tag="table", class_="regions", children=[row("th", header), *(row("td", cells) for cells in rows)])
