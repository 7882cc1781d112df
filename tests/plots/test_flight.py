import numpy as np
from matplotlib.figure import Figure

from uavcore.plots.flight import draw_flight, dwells


def test_each_stay_is_found_with_its_length():
    x_m = [0, 1, 2, 2, 2, 2, 3, 4, 5, 5, 5]
    stays = dwells(np.column_stack([x_m, np.ones(len(x_m))]), slot_s=0.5, reach_m=0.1)
    np.testing.assert_allclose(stays, [(2, 1, 1.5), (5, 1, 1)])


def test_steady_flight_never_dwells_and_a_parked_uav_always_does():
    assert not dwells(np.linspace((0, 0), (1, 1), 50), 1, 0.1).size
    np.testing.assert_allclose(dwells(np.ones((5, 2)), 1, 0.1), [(1, 1, 4)])


def test_arrows_point_the_way_of_flight():
    ax, path = Figure().add_subplot(), np.array([(0.0, 0), (0, 0), (0, 10), (-10, 10)])
    draw_flight(ax, path, np.array([(0.0, 4)]), span_m=20)
    arrows = ax.lines[3:]
    assert len(arrows) == 3
    for arrow in arrows:
        ((x_m, y_m),) = arrow.get_xydata()
        tip = arrow._marker.get_transform().transform((1, 0))
        np.testing.assert_allclose(tip / np.hypot(*tip), (-1, 0) if x_m else (0, 1), atol=1e-9)
        assert np.hypot(x_m, y_m - 4) >= 1
