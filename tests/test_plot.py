import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastprop as fp

MU, EARTH_KM, DAY_S = 398600.4418, 6378.137, 86400.0


def ellipses(perigee_km, apogee_km):
    low, high = EARTH_KM + np.atleast_1d(perigee_km), EARTH_KM + np.atleast_1d(apogee_km)
    states = np.zeros((len(low), 6))
    states[:, 0], states[:, 4] = low, np.sqrt(2 * MU * high / (low * (low + high)))
    return fp.Catalog.from_states(states)


def kepler(catalog, times_s):
    return fp.propagate(catalog, times_s, method="kepler")


def axes(**options):
    return Figure().add_subplot(**options)


def test_importing_fastprop_leaves_matplotlib_out():
    code = "import sys, fastprop; fastprop.plot.error; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_without_axes_a_helper_makes_its_own():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    ax = fp.plot.orbits(kepler(ellipses(500, 900), [0, 60]))
    assert pyplot.gca() is ax
    pyplot.close()


def test_error_is_the_distance_in_order_of_time():
    times_s = np.array([7200.0, 18000.0, 3600.0])
    inner, outer = (kepler(ellipses(h, h), times_s) for h in (500, 501))
    ax = axes()
    assert fp.plot.error(inner, outer, ax) is ax

    a, b = EARTH_KM + 500, EARTH_KM + 501
    apart = np.sort(times_s) * np.sqrt(MU) * (a**-1.5 - b**-1.5)
    expected = np.column_stack([[1, 2, 5], np.sqrt(a * a + b * b - 2 * a * b * np.cos(apart))])
    np.testing.assert_allclose(ax.lines[0].get_xydata(), expected, rtol=1e-6)
    assert (ax.get_xlabel(), ax.get_yscale()) == ("time (hours)", "log")
    assert ax.get_ylabel().endswith("(km)")


def test_a_long_error_series_is_thinned_without_losing_its_peak():
    catalog, grid = ellipses(500, 900), fp.LobattoGrid(14 * DAY_S)
    propagated, exact = (fp.propagate_grid(catalog, grid, method="kepler") for _ in range(2))
    propagated.states[1234, 5, 0] += 3.0
    (line,) = fp.plot.error(propagated, exact, axes()).lines
    assert propagated.times_s.size > 100_000 > 500 > len(line.get_xdata())
    day, km = line.get_xydata()[np.nanargmax(line.get_ydata())]
    assert (day, km) == pytest.approx((propagated.times_s[1234, 5] / DAY_S, 3.0), abs=0.07)


def test_a_method_keeps_its_colour_in_any_order():
    catalog, times_s = ellipses(500, 900), [600, 1200]
    propagated = [
        fp.propagate(catalog, times_s, method=m, forces="j2") for m in ("gauss-jackson", "rk4")
    ]
    colours = []
    for ordered in (propagated, propagated[::-1]):
        ax = axes()
        for result in ordered:
            fp.plot.error(result, kepler(catalog, times_s), ax)
        colours.append({line.get_label(): line.get_color() for line in ax.lines})
    assert colours[0] == colours[1]
    assert len(set(colours[0].values())) == 2


@pytest.mark.parametrize(("days", "bands"), [(1, 0), (14, 1)])
def test_altitude_spans_perigee_to_apogee_as_a_line_or_a_band(days, bands):
    propagated = fp.propagate_grid(
        ellipses(500, 900), fp.LobattoGrid(days * DAY_S), method="kepler"
    )
    ax = fp.plot.altitude(propagated, axes())
    assert ax.dataLim.intervaly == pytest.approx([500, 900], abs=0.01)
    assert len(ax.patches) == bands


def test_orbits_are_the_positions_of_the_objects_asked_for():
    propagated = kepler(ellipses([500, 20_000], [500, 20_000]), np.arange(0, 7200, 60))
    (line,) = fp.plot.orbits(propagated, axes(projection="3d"), ids=[1]).lines
    np.testing.assert_allclose(np.linalg.norm(line.get_data_3d(), axis=0), EARTH_KM + 20_000)
    assert line.get_label() == "object 1"


@pytest.mark.parametrize("times_s", [[], [0], [-600, 0, 3000]])
@pytest.mark.parametrize("count", [0, 3, 40])
def test_every_helper_draws_any_count_of_objects_that_may_end(count, times_s):
    propagated = kepler(ellipses(np.full(count, 500), np.linspace(-900, 900, count)), times_s)
    figure = Figure()
    fp.plot.altitude(propagated, figure.add_subplot(131))
    fp.plot.error(propagated, propagated, figure.add_subplot(132))
    fp.plot.orbits(propagated, figure.add_subplot(133, projection="3d"))
    figure.draw_without_rendering()
    entries = [len(ax.get_legend_handles_labels()[1]) for ax in figure.axes]
    assert entries == [1 if count > 10 else count] * 3


def test_ground_track_reaches_the_inclination_and_never_jumps_across_the_map():
    starlink = fp.propagate(fp.example_catalog()[0], np.arange(0, DAY_S, 60), method="sgp4")
    (line,) = fp.plot.ground_track(starlink, axes()).lines
    longitude, latitude = line.get_xydata().T
    assert np.nanmax(latitude) == pytest.approx(53.05, abs=0.3)
    assert np.nanmax(abs(np.diff(longitude))) < 7
    assert np.isnan(longitude).sum() in (14, 15)  # 15.06 orbits less one turn of the Earth


def opposed(*radii_km):
    """Circles in one plane, the first against the others, from opposite sides of the Earth."""
    states = np.zeros((len(radii_km), 6))
    states[:, 0], states[:, 4] = radii_km, np.sqrt(MU / np.array(radii_km))
    states[0, 0] *= -1
    return fp.Catalog.from_states(states), np.sqrt(MU / np.array(radii_km) ** 3)


def test_pair_range_follows_the_law_of_cosines_down_to_every_minimum():
    catalog, rates = opposed(7000.0, 7000.5)
    ax = fp.plot.pair_range(catalog, 1, 0, "1d", axes(), method="kepler")
    (hours, range_km), minima, _ = (line.get_xydata().T for line in ax.lines)
    half_angle = (np.pi - rates.sum() * 3600 * hours) / 2
    expected = np.sqrt(0.5**2 + 4 * 7000 * 7000.5 * np.sin(half_angle) ** 2)
    assert range_km == pytest.approx(expected, abs=1e-3)
    meetings_h = np.arange(np.pi, rates.sum() * DAY_S, 2 * np.pi) / rates.sum() / 3600
    assert minima[0] == pytest.approx(meetings_h)
    assert np.interp(minima[0], hours, range_km) == pytest.approx(0.5, abs=1e-3)
    assert ax.get_yscale() == "log"


def test_pair_range_draws_docked_objects_and_one_that_never_started():
    catalog = ellipses([500, 500, 50], [900, 900, 900])
    docked, sunk = (fp.plot.pair_range(catalog, 0, i, 600, axes(), method="kepler") for i in (1, 2))
    assert (docked.get_yscale(), docked.lines[0].get_ydata().max()) == ("linear", 0)
    assert np.isnan(sunk.lines[0].get_ydata()).all()


def test_the_overview_shows_every_event_and_names_the_closest_and_the_flagged():
    catalog, rates = opposed(7000.0, 7003.0, 7001.0)
    ax = fp.plot.conjunctions(fp.screen(catalog, 2000, method="kepler"), axes())
    closest, at_start = (dots.get_offsets().data for dots in ax.collections)
    meetings_min = np.pi / (rates[0] + rates[[2, 1]]) / 60
    assert closest == pytest.approx(np.column_stack([meetings_min, [1, 3]]), abs=1e-4)
    assert at_start == pytest.approx(np.array([[0, 2]]))
    legend = " ".join(text.get_text() for text in ax.get_legend().texts)
    for words in ("inside at the start", "1.000 km at 15.1 km/s", "object 0 and object 2"):
        assert words in legend


def test_the_overview_of_no_events_says_so():
    ax = fp.plot.conjunctions(fp.screen(fp.example_catalog(), 600), axes())
    assert ax.get_title().startswith("0 approaches within 5 km among 5 objects")
    with pytest.raises(fp.InputError, match="hits is a Catalog"):
        fp.plot.conjunctions(fp.example_catalog())


def test_bad_input_names_the_way_out():
    catalog = ellipses(500, 900)
    propagated = kepler(catalog, [0, 60])
    with pytest.raises(fp.InputError, match=r"Catalog; give what fp\.propagate"):
        fp.plot.altitude(catalog, axes())
    with pytest.raises(fp.InputError, match="differ in their times_s"):
        fp.plot.error(propagated, kepler(catalog, [0, 61]), axes())
    with pytest.raises(fp.InputError, match="no object has the id 7"):
        fp.plot.altitude(propagated, axes(), ids=[7])
    with pytest.raises(fp.InputError, match='projection="3d"'):
        fp.plot.orbits(propagated, axes())


@pytest.mark.parametrize("draw", [fp.plot.altitude, fp.plot.ground_track])
def test_a_name_with_a_leading_underscore_stays_in_the_legend(draw):
    catalog = fp.Catalog.from_states([[7000, 0, 0, 0, 7.6, 0]] * 2, names=["_A", "B"])
    first, second = draw(kepler(catalog, [0, 60]), axes()).get_legend().get_texts()
    assert ("_A [0]" in first.get_text(), second.get_text()) == (True, "B [1]")


@pytest.mark.parametrize("step_s", [3600, 5677])  # the second is the period: the points are near
def test_a_coarse_ground_track_is_dots_and_says_so(step_s):
    with pytest.warns(fp.InputWarning, match="too coarse"):
        ax = fp.plot.ground_track(kepler(ellipses(500, 500), np.arange(9) * step_s), axes())
    (line,) = ax.lines
    assert (line.get_marker(), np.isfinite(line.get_xdata()).sum()) == (".", 9)
    assert np.isnan(np.diff(line.get_xdata())).all()
    assert "too coarse" in ax.get_title("right")


@pytest.mark.filterwarnings("error")
def test_long_steps_are_enough_for_a_geostationary_track():
    ax = fp.plot.ground_track(kepler(ellipses(35786, 35786), np.arange(9) * 21600), axes())
    assert np.isfinite(ax.lines[0].get_xdata()).all()


def test_ids_may_be_names():
    propagated = kepler(fp.example_catalog(), [0, 60])
    ax = fp.plot.altitude(propagated, axes(), ids=["skynet*"])
    assert ax.get_legend_handles_labels()[1] == ["SKYNET 4C (nominal) [20776]"]
