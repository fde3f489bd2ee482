"""The report of `metapop reproduce`."""

from metapop.report import words
from metapop.report.page import Grid, Page, Section, Tables


def checks_page(_: None, tables: Tables) -> Page:
    checks = tables["checks"]
    agrees, predicted = checks.verdict == "agrees", checks.role == "predicted"
    header = ["Item", "Published", "Ours", "Tolerance", "Role", "Verdict"]
    summary, sections = [], []
    for source, rows in checks.groupby("source", sort=False):
        cells = [
            [
                row.item,
                words.number(row.published, 7),
                words.number(row.ours, 4),
                words.number(row.tolerance, 2),
                row.role,
                row.verdict,
            ]
            for row in rows.itertuples()
        ]
        tests = rows[rows.role == "predicted"]
        summary.append([str(source), str(len(tests)), str((tests.verdict == "agrees").sum())])
        noted = [[row.item, row.verdict, row.note] for row in rows.itertuples() if row.note]
        notes = [Grid(["Item", "Verdict", "Note"], noted)] if noted else []
        sections.append(Section(str(source), [Grid(header, cells), *notes]))
    headline = f"{(agrees & predicted).sum()} of {predicted.sum()} predicted figures agree with the published ones."
    if not predicted.all():
        others = f"{(agrees & ~predicted).sum()} of {(~predicted).sum()}"
        headline += f" So do {others} that were fitted or only restate inputs, which are no test."
    return Page(
        "Published figures beside ours",
        headline,
        [Grid(["Source", "Predicted figures", "That agree"], summary)],
        sections,
    )
