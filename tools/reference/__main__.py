"""Write the pages of docs/reference: python -m tools.reference"""

from pathlib import Path

from tools.reference import keys, options, tables

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
PAGES = {"keys.md": keys.page, "options.md": options.page, "tables.md": tables.page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (FOLDER / name).write_text(page(), encoding="utf-8", newline="\n")
        print(f"Wrote {FOLDER / name}")
