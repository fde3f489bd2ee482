import pytest

import metapop


@pytest.fixture
def make(tmp_path, monkeypatch):
    """Patches in an empty folder. With one bird for each km², K is an area."""
    monkeypatch.chdir(tmp_path)
    return lambda habitat, **options: metapop.make_patches(habitat, "out", **({"density": 1, "force": True} | options))
