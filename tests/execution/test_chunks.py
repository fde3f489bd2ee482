import os

import pytest

from metapop.execution.chunks import chunks
from metapop.execution.runner import open_runner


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


def test_one_set_of_workers_serves_a_whole_command():
    with open_runner(2, False, None, None, None) as runner:
        workers = {process for _ in range(3) for process in runner.map([os.getpid] * 4, "")}
    assert len(workers) <= 2
    assert os.getpid() not in workers
