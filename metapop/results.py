"""What every command returns: tables, with the study and the record that made them."""

import json
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from metapop.errors import InputError, suggest, warn
from metapop.execution.executors import can_fork
from metapop.execution.runner import Runner
from metapop.questions import PAGES, SCHEMAS
from metapop.report.html import render_answer, render_brief, render_html
from metapop.report.page import (
    Figures,
    Page,
    Picture,
    fitted_to_screen,
    render,
    render_vector,
    with_notes,
    with_reading,
)
from metapop.store import provenance
from metapop.store.csv import column_types, from_csv, to_csv
from metapop.store.cube import to_dataset
from metapop.store.folder import write_folder
from metapop.store.workbook import to_workbook
from metapop.study.base import Study
from metapop.study.loading import load

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

STUDY, WORKBOOK = "study.toml", "tables.xlsx"
MOST_ROWS_HELD = 200_000
_inherited: dict[str, Callable[[], bytes]] = {}


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """Tidy pandas tables by name: `results.summary`, or `results.tables["summary"]`."""

    tables: dict[str, pd.DataFrame]
    provenance: dict[str, Any]
    _studies: dict[str, Study] = field(default_factory=dict)

    @property
    def study(self) -> Study | None:
        """The resolved study."""
        return self._studies.get(STUDY)

    @property
    def figures(self) -> Mapping[str, "Figure"]:
        """The report's figures by name. Each is drawn afresh, as a Matplotlib figure that is yours to change."""
        return Figures({picture.name: picture for picture in page_of(self).pictures()})

    def map(self, table: pd.DataFrame | None = None) -> Any:
        """The regions as a GeoDataFrame, joined to the rows of any `table` that has a column `region`."""
        study: Any = self.study
        if getattr(study, "map", None) is None:
            raise InputError("these results have no map. Give their study one, as map.polygons or map.points.")
        regions = study.map.outlines_of(list(study.regions)).rename_axis("region").to_frame("geometry").reset_index()
        regions.insert(1, "region_name", [each.name or key for key, each in study.regions.items()])
        if table is not None and "region" not in table:
            raise InputError("that table has no column 'region' to join the map by. Try results.summary.")
        return regions if table is None else regions.merge(table, on="region")

    def to_xarray(self, table: str = "yearly") -> "xarray.Dataset":
        """A table that has a row for each year, as labelled arrays. `.to_netcdf(path)` saves them."""
        record = self.provenance
        made = {"metapop": record["versions"]["metapop-harvest"], "created": record["created"], "seed": record["seed"]}
        return to_dataset(self.tables, table).assign_attrs(
            {key: str(each) for key, each in made.items() if each is not None}
        )

    def _repr_html_(self) -> str:
        """For a notebook: the answer, and what else there is."""
        page = page_of(self)
        images = {block.name: render(block) for block in page.answer if isinstance(block, Picture)}
        contents = f"Tables: {', '.join(self.tables)}. Figures: {', '.join(self.figures) or 'none'}."
        return render_answer(page, images, contents)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def save(
        self, folder: str | Path, force: bool = False, workers: int | None = 1, figures: Sequence[str] = ()
    ) -> Path:
        """Write the tables, figures and report.html. `force` replaces an earlier results folder.

        `workers` processes make the files, where they can start at once. None is one for each core.
        `figures` are kinds of file to write beside PNG: "svg" or "pdf".
        """
        page = page_of(self)
        vectors: dict[str, Callable[[], bytes]] = {
            f"figures/{picture.name}.{kind}": partial(render_vector, picture, kind)
            for kind in vector_kinds(figures)
            for picture in page.pictures()
        }
        # A long table is written piece by piece instead, and never held whole.
        short = {name: table for name, table in self.tables.items() if len(table) <= MOST_ROWS_HELD}
        makers: dict[str, Callable[[], bytes]] = {WORKBOOK: partial(to_workbook, self.tables)}
        makers |= {f"{name}.csv": partial(b"".join, to_csv(table)) for name, table in short.items()}
        makers |= {name: partial(_study_file, study) for name, study in self._studies.items()}
        makers |= {picture.name: partial(render, picture) for picture in page.pictures()}
        makers |= {link.file: link.make for link in page.links()}
        made = _side_by_side(makers | vectors, workers)
        images = {picture.name: made[picture.name] for picture in page.pictures()}
        files: dict[str, bytes | Iterable[bytes]] = {
            f"{name}.csv": made[f"{name}.csv"] if name in short else to_csv(table)
            for name, table in self.tables.items()
        }
        files |= {f"figures/{name}.png": png for name, png in images.items()}
        files |= {name: made[name] for name in vectors}
        files |= {link.file: made[link.file] for link in page.links()}
        files["report.html"] = render_html(page, images, _footer(self.provenance)).encode()
        if page.brief:
            created = datetime.fromisoformat(self.provenance["created"])
            files["brief.html"] = render_brief(page.brief, images, _footer(self.provenance), created).encode()
        files[WORKBOOK] = made[WORKBOOK]
        for name, study in self._studies.items():
            files[name] = made[name]
            files |= {file.stored_path: file.content for file in study.input_files()}
        record = self.provenance | {
            "studies": list(self._studies),
            "tables": {name: column_types(table) for name, table in self.tables.items()},
            "files": [*files, provenance.FILE],
        }
        write_folder(Path(folder), files | {provenance.FILE: json.dumps(record, indent=2).encode()}, force)
        return Path(folder)

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"these results have no table '{name}'. {suggest(name, tables)}")
        return tables[name]

    def __repr__(self) -> str:
        return f"{page_of(self).headline}\nTables: {', '.join(self.tables)}"


def vector_kinds(given: Sequence[str]) -> list[str]:
    kinds = [
        kind.strip(" .").lower() for text in ([given] if isinstance(given, str) else given) for kind in text.split(",")
    ]
    for kind in set(kinds) - {"png", "svg", "pdf"}:
        raise InputError(f"figures cannot be saved as '{kind}'. Choose from: png, svg, pdf.")
    return [kind for kind in ("svg", "pdf") if kind in kinds]


def new_results(
    kind: str, study: Study | dict[str, Study] | None, tables: dict[str, pd.DataFrame], own_rules: Iterable[str] = ()
) -> Results:
    studies = {STUDY: study} if isinstance(study, Study) else study or {}
    record = provenance.new_record(kind, studies.values())
    additions = ["processes"] if any(each.edited for each in studies.values()) else []
    if additions or own_rules:
        record["python_additions"] = [*additions, *own_rules]
    # The function itself cannot be saved, so the copy that is kept only says that there was one.
    kept = {
        name: each.edited_by(None).model_copy(update={"python_processes": each.python_processes})
        for name, each in studies.items()
    }
    return Results(tables, record, kept)


def page_of(results: Results) -> Page:
    page: Page = PAGES[results.provenance["kind"]](results.study, results.tables)
    alerts = results.study.alerts() if results.study and results.provenance["kind"] != "calibrate" else []

    def alerted(page: Page) -> Page:
        return replace(page, headline=" ".join([*alerts, page.headline]), brief=page.brief and alerted(page.brief))

    if not results.provenance["kind"].startswith("describe"):  # it prints its whole page
        page = fitted_to_screen(page)
    page = with_notes(alerted(page), results.provenance.get("notes", []))
    return with_reading(page, results.provenance.get("read", {}))


def _study_file(study: Study) -> bytes:
    return study.to_toml().encode()


def _side_by_side(jobs: dict[str, Callable[[], bytes]], workers: int | None) -> dict[str, bytes]:
    """Forked workers inherit the jobs, which hold whole studies and cannot all be pickled."""
    if workers == 1 or not can_fork():
        return {name: job() for name, job in jobs.items()}
    _inherited.update(jobs)
    try:
        made = list(Runner(workers).map([partial(_do_inherited, name) for name in jobs], ""))
    finally:
        _inherited.clear()
    for note in dict.fromkeys(note for _, notes in made for note in notes):
        warn(note)
    return {name: content for name, (content, _) in zip(jobs, made, strict=True)}


def _do_inherited(name: str) -> tuple[bytes, list[str]]:
    """With its warnings, which each worker would otherwise give again."""
    with warnings.catch_warnings(record=True) as caught:
        content = _inherited[name]()
    return content, [str(each.message) for each in caught]


def open_results(folder: str | Path) -> Results:
    """Read a results folder back, without simulating."""
    folder = Path(folder)
    record = provenance.read_record(folder)
    if record is None:
        raise InputError(f"{folder} is not a results folder: it has no readable {provenance.FILE}.")
    try:
        if record["format"] != provenance.FORMAT or record["kind"] not in PAGES:
            raise InputError(f"{folder} was written by a newer metapop. Upgrade to open it.")
        tables = {name: from_csv(folder / f"{Path(name).name}.csv", types) for name, types in record["tables"].items()}
        studies = {Path(name).name: load(folder / Path(name).name, {}, SCHEMAS) for name in record["studies"]}
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{folder} is damaged ({error}). Run its {STUDY} again to rebuild it.") from None
    return Results(tables, record, studies)


def _footer(record: dict[str, Any]) -> str:
    made = f"Made by metapop {record['versions']['metapop-harvest']} on {record['created'][:10]}"
    seed = "" if record["seed"] is None else f" with seed {record['seed']}"
    if record.get("python_additions"):
        return f"{made}{seed}, with processes or rules added in Python. The study file alone will not repeat it."
    return f"{made}{seed}. The tables, inputs and provenance are in the folder beside this report."
