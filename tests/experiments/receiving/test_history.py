import numpy as np

from sdrkit.experiments.receiving.history import Trace


def test_a_long_trace_keeps_its_mean_and_its_course_in_few_points():
    trace = Trace(1)
    for rows in np.split(np.arange(10_001.0)[:, None], [1, 2048, 2050, 9000]):
        trace.extend(rows)
    points = trace.points()[:, 0]
    assert trace.mean() == [5000]
    assert len(points) <= 2048
    np.testing.assert_array_equal(points, [*np.arange(3.5, 10_000, 8), 10_000])
