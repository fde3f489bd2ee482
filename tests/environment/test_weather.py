import numpy as np

from metapop.environment.weather import resample_blocks


def test_blocks_are_runs_of_years_shared_by_all_regions_from_any_start():
    record = np.column_stack([np.arange(30), -np.arange(30)])
    weather = resample_blocks(record, 25, 500, 10, np.random.default_rng(0))
    assert weather.shape == (2, 25, 500)
    assert (weather[0] == -weather[1]).all()
    assert (np.delete(np.diff(weather[0], axis=0), [9, 19], axis=0) == 1).all()
    assert set(weather[0, 10]) == set(range(21))
