"""Whether two installations would give the same numbers. A version number cannot tell, between releases."""

import hashlib
from pathlib import Path

import numpy as np

PACKAGES = ("metapop", "sensitivity", "spei_data")


def code_in_use(root: Path = Path(__file__).parents[2]) -> str:
    """Windows may have changed the ends of the lines."""
    digest = hashlib.sha256()
    sources = [path for package in PACKAGES for path in (root / package).rglob("*.py")]
    for source in sorted(sources, key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"the code {digest.hexdigest()[:12]} and NumPy {np.__version__}"
