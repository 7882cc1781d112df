import numpy as np
import pytest
from pyproj import Transformer

from uavcore.model.geo import centre_of, to_degrees, to_metres

ORIGINS = [(0, 0), (46.78, -117.08), (-16.8, 180), (-77.85, 166.67), (89.999, 10)]


@pytest.mark.parametrize("origin", ORIGINS)
def test_metres_are_true_on_the_ground(origin):
    xy = np.random.default_rng(0).uniform(-7000, 7000, (40, 2))
    lat, lon = to_degrees(origin, xy).T
    earth_centred = Transformer.from_crs(4979, 4978).transform(lat, lon, np.zeros(40))
    chords_m = np.linalg.norm(np.diff(earth_centred, axis=1), axis=0)
    assert np.linalg.norm(np.diff(xy, axis=0), axis=1) == pytest.approx(chords_m, rel=1e-6)


@pytest.mark.parametrize("origin", ORIGINS)
@pytest.mark.parametrize("shape", [(2,), (1, 2), (3, 5, 2)])
def test_round_trip_keeps_values_and_shape(origin, shape):
    xy = np.random.default_rng(1).uniform(-5000, 5000, shape)
    np.testing.assert_allclose(to_metres(origin, to_degrees(origin, xy)), xy, atol=1e-6)


def test_x_is_east_and_y_is_north():
    xy = to_metres((0, 0), [(0, 0.001), (0.001, 0), (0, 0)])
    np.testing.assert_allclose(xy, [(111.3195, 0), (0, 110.5743), (0, 0)], atol=1e-4)


def test_site_across_the_180th_meridian():
    places = [(0, 179.999), (0, -179.997)]
    assert centre_of(places) == (0, -179.999)
    assert to_metres(centre_of(places), places)[:, 0] == pytest.approx([-222.639, 222.639])
