import pytest

from metapop.execution.chunks import chunks


@pytest.mark.parametrize(
    ("replicates", "regions", "sizes"),
    [
        (1100, 160, [500, 500, 100]),
        (1000, 250, [250] * 4),
        (1000, 1000, [84] * 11 + [76]),
        (60, 5000, [60]),
    ],
)
def test_chunks_hold_each_replicate_once_and_shrink_as_the_landscape_grows(replicates, regions, sizes):
    parts = chunks(replicates, regions)
    assert [part.size for part in parts] == sizes
    assert [row for part in parts for row in range(replicates)[part.rows]] == list(range(replicates))
