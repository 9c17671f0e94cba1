"""An orbit's own axes."""

import numpy as np
import pytest

from fastprop._frames.orbit_axes import in_rtn, orbit_axes


def test_the_axes_of_a_polar_orbit_on_its_way_up():
    state = np.array([[7000.0, 0, 0, 3, 0, 4]])
    assert orbit_axes(state)[0] == pytest.approx(np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]))
    along = np.array([[0.6, 0, 0.8], [-0.8, 0, 0.6], [0, -1, 0]])
    assert orbit_axes(state, along_velocity=True)[0] == pytest.approx(along)
    assert in_rtn(np.array([[1.0, 2, 3]]), state)[0] == pytest.approx([1, 3, -2])


@pytest.mark.parametrize("speed_km_s", [-3.3, 0.0, 1.7])
def test_a_radial_path_has_right_handed_unit_axes_whatever_the_rounding(speed_km_s):
    up = np.vstack([np.eye(3), np.random.default_rng(1).normal(size=(50, 3))])
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    axes = orbit_axes(np.hstack([7000 * up, speed_km_s * up]))
    assert axes[:, 0] == pytest.approx(up)
    assert abs(axes @ axes.swapaxes(1, 2) - np.eye(3)).max() < 1e-14
    assert np.linalg.det(axes) == pytest.approx(1)


def test_an_offset_from_a_radial_path_has_only_a_radial_part():
    parts = in_rtn(np.array([[1.0, 2, 3]]), np.array([[0, 7000.0, 0, 0, -1, 0]]))
    assert parts[0] == pytest.approx([2, np.nan, np.nan], nan_ok=True)
