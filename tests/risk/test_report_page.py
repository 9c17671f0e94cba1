"""The HTML report in a real browser."""

import re
from dataclasses import replace

import numpy as np
import pytest
from browser import chromium, chromium_path
from made_up_events import MU, RADIUS, SPEED, crossing, events_of, sphere
from many_events import many_events
from scipy.integrate import solve_ivp

from fastprop._conjunctions.assess import with_probability

COLUMNS = ["Time", "Id 1", "Name 1", "Id 2", "Name 2", "Miss", "Speed", "Pc", "Max Pc"]
ODD_NAMES = [
    "</script><img src=x onerror=\"document.title='ran'\">",
    "<!--<script>",
    "'single' \"double\" `back` \\ \\u003c",
    "line\u2028paragraph\u2029end",
    "&amp; $title ${script} {0}",
    "天宫  \N{SATELLITE} \u202eright to left",
    "__proto__",
]


@pytest.fixture(scope="module")
def browser():
    if chromium_path() is None:
        pytest.skip("there is no Chromium on PATH, and FASTPROP_CHROMIUM names none")
    with chromium() as browser:
        yield browser


@pytest.fixture
def tab(browser):
    page = browser.new_page(offline=True)
    yield page
    page.close()


@pytest.fixture
def opened(tab, tmp_path):
    """Opens the report of some events. It may log no fault, and ask for nothing but itself."""
    path, faults, requests = tmp_path / "events.html", [], set()
    tab.on("console", lambda message: faults.append(message.text))
    tab.on("pageerror", faults.append)
    tab.on("request", lambda request: requests.add(request.url))

    def open_report(hits):
        hits.save(path)
        tab.goto(path.as_uri())
        return tab

    yield open_report
    assert faults == []
    assert requests == {path.as_uri()}


@pytest.fixture(scope="module")
def hits():
    return many_events(260, objects=40)


def column(page, heading):
    return page.locator(f".event td:nth-child({COLUMNS.index(heading) + 1})").all_text_contents()


def times(hits):
    return [text.replace("T", " ") for text in np.datetime_as_string(hits.tca, "ms")]


def test_behaviours_are_listed_and_filtered(opened, hits):
    first, second = np.random.default_rng(0).choice(["coasting", "manoeuvring", ""], (2, len(hits)))
    page = opened(replace(hits, behaviour1=first, behaviour2=second))
    shown = page.locator(".event td[data-heading='Behaviour 1']").all_text_contents()
    assert shown == first[np.lexsort((hits.miss_km, -hits.pc))][:25].tolist()
    count = np.sum((first == "manoeuvring") | (second == "manoeuvring"))
    for side, left in ("with", count), ("without", len(hits) - count):
        page.select_option("#behaviour", f"{side} manoeuvring")
        assert f"of {left} that match" in page.locator("#status").text_content()


def sort_by(page, heading):
    page.locator("th").nth(COLUMNS.index(heading)).click()


def scale(figure, axis):
    """Takes places on a plot to values, as a reader does: by the numbers along the axis."""
    ticks = figure.locator(f"text.{axis}").all()
    places = [float(tick.get_attribute(axis)) for tick in ticks]
    values = [float(tick.text_content().replace(",", "")) for tick in ticks]
    return np.polynomial.Polynomial.fit(places, values, 1)


def test_the_table_opens_with_the_most_probable_events(opened, hits):
    page, first = opened(hits), hits[np.argsort(-hits.pc)[:25]]
    assert column(page, "Time") == times(first)
    assert column(page, "Id 1") == list(first.id1.astype(str))
    assert column(page, "Name 2") == list(first.name2)
    assert column(page, "Miss") == [f"{km:.3f}" for km in first.miss_km]
    for heading, values in (("Pc", first.pc), ("Max Pc", first.max_pc)):
        assert list(map(float, column(page, heading))) == pytest.approx(values, rel=5e-3, abs=0)
    assert page.locator("#top-events h3").all_text_contents() == [
        f"{first.name1[i]} [{first.id1[i]}] and {first.name2[i]} [{first.id2[i]}]" for i in range(5)
    ]
    assert page.locator("#top-events svg").count() == 10


def test_every_column_sorts_both_ways(opened, hits):
    page = opened(hits)
    numbers_in_names = [np.char.partition(one, " ")[:, 2] for one in (hits.name1, hits.name2)]
    rising = {
        "Time": hits.tca_s,
        "Id 1": hits.id1,
        "Name 1": numbers_in_names[0].astype(int),
        "Id 2": hits.id2,
        "Name 2": numbers_in_names[1].astype(int),
        "Miss": hits.miss_km,
        "Speed": -hits.speed_km_s,
        "Pc": -hits.pc,
        "Max Pc": -hits.max_pc,
    }
    for heading, values in rising.items():
        for sign in (1, -1):
            sort_by(page, heading)
            order = np.lexsort((hits.miss_km, sign * values))
            assert column(page, "Time") == times(hits[order[:25]]), (heading, sign)


def test_the_pages_hold_every_event_once(opened, hits):
    page = opened(hits)
    sort_by(page, "Time")
    seen = column(page, "Time")
    while page.is_enabled("#next"):
        page.click("#next")
        seen += column(page, "Time")
    assert seen == sorted(times(hits))
    for typed, first in (("3", 51), ("999", 251), ("-1", 1)):
        page.fill("#page", typed)
        page.press("#page", "Enter")
        assert page.text_content("#status").startswith(f"Events {first} to")


def test_filters_narrow_the_table_together(opened, hits):
    page = opened(hits)

    def shows(wanted):
        assert 0 < wanted.sum() < len(hits)
        assert f"of {wanted.sum()} that match, among 260" in page.text_content("#status")
        assert column(page, "Time") == times(hits[wanted].sorted_by("pc", descending=True)[:25])

    wanted = np.ones(len(hits), bool)
    named = np.char.startswith([hits.name1, hits.name2], "DEBRIS 1").any(axis=0)
    for field, text, passes in (
        ("#max-miss", "4", hits.miss_km <= 4),
        ("#min-speed", "3.5", hits.speed_km_s >= 3.5),
        ("#min-pc", "1e-9", hits.pc >= 1e-9),
        ("#search", " debris 1", named),
    ):
        page.fill(field, text)
        shows(wanted := wanted & passes)
    page.click("#clear")
    page.fill("#search", f"{hits.id2[0]}, 0{hits.id1[0]}")
    shows((hits.id1 == hits.id1[0]) & (hits.id2 == hits.id2[0]))
    page.click("#clear")
    page.select_option("#note", label="without “assumed cov.”")
    shows(hits.covariance_source1 == "given")
    page.fill("#max-miss", "0,5")
    assert "“0,5” is ignored" in page.text_content("#status")
    page.fill("#search", ".*")
    assert "No event matches" in page.text_content("#status")
    assert column(page, "Time") == []


def test_names_and_sources_stay_text(opened):
    names, big_id = np.array(ODD_NAMES), 2**53 + 1
    events = crossing(0.1 * np.arange(1, len(names) + 1))
    events = replace(events, name1=names, name2=names[::-1], id2=np.full(len(names), big_id))
    source = f"assumed {ODD_NAMES[0]}"
    hits = with_probability(events, sphere(1), sphere(1), 10, source, source, source)
    page = opened(replace(hits, frame=ODD_NAMES[0], message_id=names, stated_pc=hits.pc))
    assert (column(page, "Name 1"), column(page, "Name 2")) == (ODD_NAMES, ODD_NAMES[::-1])
    assert set(column(page, "Id 2")) == {str(big_id)}
    assert page.locator("h3 bdi:first-child").all_text_contents() == ODD_NAMES[:5]
    assert page.text_content("#summary").count(ODD_NAMES[0]) == 3
    assert source in page.locator(".card").first.text_content()
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)
    assert page.title() == "Conjunctions from 2024-11-01 00:00:00 UTC"
    page.fill("#search", "</SCRIPT>")
    assert len(column(page, "Time")) == 2


def test_the_policy_stops_what_is_not_the_pages_own(tab, tmp_path):
    path = tmp_path / "events.html"
    crossing(0.1).save(path)
    (tmp_path / "beside.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9"/>')
    added = '<script>document.title = "ran"</script><img src="beside.svg"></body>'
    path.write_text(path.read_text("utf-8").replace("</body>", added), "utf-8")
    tab.goto(path.as_uri())
    assert tab.title() != "ran"
    assert tab.locator("img").evaluate("image => image.naturalWidth") == 0
    assert len(column(tab, "Time")) == 1


@pytest.mark.parametrize("cross_track_km", [0.1, 0.7])
def test_the_plane_shows_the_miss_the_ellipses_and_the_hard_body(opened, cross_track_km):
    covariance = np.diag([0.05**2, 9, cross_track_km**2, 1e-8, 1e-8, 1e-8]) / 2
    page = opened(with_probability(crossing(0.12, 180), covariance, covariance, 20))
    figure = page.locator(".plane")
    x, y = scale(figure, "x"), scale(figure, "y")
    found = []
    for shape in figure.locator("ellipse").all():
        cx, cy, rx, ry = (float(shape.get_attribute(name)) for name in ("cx", "cy", "rx", "ry"))
        found.append([x(cx), y(cy), x(cx + rx) - x(cx), y(cy - ry) - y(cy)])
    ellipses = [[0, 120, 1000 * cross_track_km * count, 50 * count] for count in (1, 2, 3)]
    np.testing.assert_allclose(found, [*ellipses, [0, 0, 20, 20]], atol=1e-3)
    assert "minor axis (m)" in figure.text_content()
    is_stretched = found[0][2] > 5 * found[0][3]
    assert ("different scales" in figure.text_content()) == is_stretched
    assert np.isclose(x(1) - x(0), y(0) - y(1)) != is_stretched


@pytest.mark.parametrize(
    ("first", "relative_km_s"),
    [
        ([RADIUS, 0, 0, 0.4, 0.6 * SPEED, 0.8 * SPEED], [0, -3, 7]),
        ([RADIUS, 0, 0, 0.4, 0.6 * SPEED, 0.8 * SPEED], [0, -0.002, 0.001]),
        ([42164, 0, 0, 0, 1.6, 0], [0, 1e-4, 1e-4]),  # at the apogee of a transfer orbit
    ],
    ids=["fast", "slow", "eccentric"],
)
def test_the_range_follows_both_orbits(opened, first, relative_km_s):
    second = np.add(first, [1.0, 0.1, 0.2, *relative_km_s])
    figure = opened(events_of(first, second)).locator(".range-over-time")
    places = np.array(re.split("[ ,]", figure.locator("polyline").get_attribute("points")), float)
    unit_s = 60 if "(min)" in figure.text_content() else 1
    times_s, range_km = unit_s * scale(figure, "x")(places[::2]), scale(figure, "y")(places[1::2])

    def position(state, end_s):
        def rate(_, y):
            return [*y[3:], *(-MU * y[:3] / np.linalg.norm(y[:3]) ** 3)]

        return solve_ivp(rate, (0, end_s), state, "DOP853", rtol=1e-11, atol=1e-11).y[:3, -1]

    expected = [np.linalg.norm(position(second, t) - position(first, t)) for t in times_s[::8]]
    np.testing.assert_allclose(range_km[::8], expected, atol=1e-3)
    semi_major = 1 / (2 / first[0] - np.dot(first[3:], first[3:]) / MU)
    assert times_s[0] < 0 < times_s[-1] < 0.2501 * 2 * np.pi * np.sqrt(semi_major**3 / MU)


def test_any_event_opens_by_mouse_or_keyboard(opened, hits):
    page = opened(hits)
    sort_by(page, "Time")
    row, card = page.locator(".event").nth(7), page.locator("#rows .card")
    row.click()
    assert sorted(times(hits))[7] in card.text_content()
    assert card.locator("svg").count() == 2
    row.locator("button").press("Enter")
    assert card.count() == 0


def test_without_probabilities_the_closest_lead(opened):
    page = opened(replace(crossing([3, 1, 2]), kind=np.array([1, 0, 2], np.int8)))
    assert column(page, "Miss") == ["1.000", "2.000", "3.000"]
    assert page.locator(".notes").all_text_contents() == ["", "at end", "at start"]
    assert page.text_content("#top-heading") == "The 3 closest events"
    assert (page.locator(".plane").count(), page.locator(".range").count()) == (0, 3)
    assert not page.is_visible("#min-pc")


def test_no_events_is_said(opened, hits):
    for none in (hits[:0], crossing(1)[:0]):
        page = opened(none)
        assert page.is_visible("#no-events")
        assert "What an empty list is worth" in page.inner_text("#summary")
        assert not page.is_visible("table")


def test_degenerate_events_are_listed_without_a_fault(opened):
    moving, falling = np.array([RADIUS, 0, 0, 0, SPEED, 0]), np.array([RADIUS, 0, 0, -1, 0, 0])
    others = [moving, moving + np.eye(6)[0], moving + np.eye(6)[5], moving]
    events = events_of([moving, moving, moving, falling], others)
    events = replace(events, threshold_km=np.inf, age1_s=np.full(4, np.nan), id2=np.arange(2, 6))
    page = opened(with_probability(events, sphere(1e-30), sphere(1e-9), 10))
    assert page.locator(".card").count() == 4
    assert "NaN" not in page.inner_html("main")


def test_100_000_events_make_a_small_page(opened, hits, tmp_path):
    many = hits[np.arange(100_000) % len(hits)]
    page = opened(replace(many, tca_s=np.arange(100_000.0)))
    sort_by(page, "Time")
    sort_by(page, "Time")
    assert column(page, "Time")[0] == "2024-11-02 03:46:39.000"
    assert page.text_content("#status") == "Events 1 to 25 of 100,000."
    assert page.locator("*").count() < 2000
    assert (tmp_path / "events.html").stat().st_size < 16e6


def test_a_pairs_slow_events_share_a_row(opened):
    page = opened(crossing([0.4, 0.2, 0.3, 1.0], [0.01, 0.01, 0.01, 90]))
    assert column(page, "Miss") == ["0.200", "1.000"]
    assert page.locator(".event .note").all_text_contents() == ["3 slow events"]
    assert page.locator("#top-events .card").count() == 2
    page.select_option("#slow", "each")
    assert column(page, "Miss") == ["0.200", "0.300", "0.400", "1.000"]


def test_an_unknown_pc_is_counted_and_passes_the_filter(opened):
    page = opened(with_probability(crossing([0.1, 0.2]), sphere(0.1), [sphere(0), sphere(1)], 10))
    assert "with unknown Pc1" in page.text_content("#figures")
    page.fill("#min-pc", "0.5")
    assert column(page, "Pc") == ["\N{EN DASH}"]
    assert page.locator(".event .note").all_text_contents() == ["no covariance"]
    assert "NaN" not in page.inner_html("main")


def test_a_phone_shows_every_value_without_scrolling_sideways(opened, tab, hits):
    tab.set_viewport_size({"width": 390, "height": 844})
    page = opened(replace(hits, name1=np.full(len(hits), "A_VERY_LONG_NAME_" * 4)))
    sort_by(page, "Miss")
    assert column(page, "Miss")[0] == f"{hits.miss_km.min():.3f}"
    page.locator(".event").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    boxes = "all => all.map(one => one.getBoundingClientRect().toJSON()).filter(box => box.width)"
    shown = page.locator("td, dd, svg, input, select, button").evaluate_all(boxes)
    assert max(box["right"] for box in shown) <= 390
    touched = page.locator("input, select, button").evaluate_all(boxes)
    assert min(box["height"] for box in touched) >= 44
