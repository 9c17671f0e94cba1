import json
import pickle

import pytest

import fastprop as fp


def loaded(tmp_path, text, **options):
    (tmp_path / "sites").write_text(text if isinstance(text, str) else json.dumps(text), "utf-8")
    return fp.load_stations(tmp_path / "sites", **options)


def point(*coordinates, **properties):
    geometry = {"type": "Point", "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"latitude_deg": 139.7}, "'Hill': latitude_deg is 139.7; .* swapped"),
        ({"latitude_deg": "48N"}, "latitude_deg is '48N'"),
        ({"longitude_deg": 1136}, "longitude_deg is 1136"),
        ({"height_m": 13_796}, "height_m is 13,796, .* not feet"),
        ({"height_m": 6_378_137}, "Earth's centre"),
        ({"height_m": float("nan")}, "finite"),
        ({"min_elevation_deg": 100}, "from -90 to 90"),
        ({"mask": [5, 10, 15]}, "pairs of an azimuth and an elevation"),
        ({"mask": [(5, 180)]}, "an elevation of the mask is 180"),
        ({"name": 48}, "give its name first"),
    ],
)
def test_an_impossible_station_is_refused(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Station(**({"name": "Hill", "latitude_deg": 1, "longitude_deg": 2} | arguments))


def test_a_height_in_kilometres_is_pointed_out():
    with pytest.warns(fp.InputWarning, match="looks like kilometres.* give 2635"):
        fp.Station("Paranal", -24.6, -70.4, 2.635)


def test_a_mask_sets_the_least_elevation_unless_one_is_given():
    site = fp.Station("Peak", 0, 0, mask={200: 4, 10: -2})
    assert (site.min_elevation_deg, site.mask) == (-2, ((10, -2), (200, 4)))
    assert pickle.loads(pickle.dumps(site)) == site


@pytest.mark.parametrize(
    "text",
    [
        "name,latitude_deg,longitude_deg,height_m,min_elevation_deg,mask\n"
        "Tromsø,69.5,19,304.8,,0:5 90:12.5\nB,-3,200,0,2,\n",
        "Our sites\n\nSite;Lon;Lat;Alt (ft);Min El;Mask\n"
        "Tromsø;19;69,5;1000;;0:5 90:12.5\nB;200;-3;0;2;\n",
        {
            "type": "FeatureCollection",
            "features": [
                point(19, 69.5, 304.8, name="Tromsø", mask=[[0, 5], [90, 12.5]], provider="x"),
                point(200, -3, name="B", height_km=0, min_elevation_deg=2),
            ],
        },
    ],
)
@pytest.mark.filterwarnings("error")
def test_stations_are_read(tmp_path, text):
    assert loaded(tmp_path, text, min_elevation_deg=7) == [
        fp.Station("Tromsø", 69.5, 19, 304.8, min_elevation_deg=7, mask=[(0, 5), (90, 12.5)]),
        fp.Station("B", -3, 200, 0, min_elevation_deg=2),
    ]


def test_what_is_assumed_or_ignored_is_named(tmp_path):
    with pytest.warns(fp.InputWarning) as caught:
        loaded(tmp_path, "name,lat,lon,elevation\nA,1,2,10\n")
    assert "the column 'elevation' is not used" in str(caught[0].message)
    assert "no height for A, so 0 m" in str(caught[1].message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon,height_m\nA,1,2,3\nB,95,2,3\n", "line 3: station 'B': latitude_deg is 95"),
        ("name,lat,lon\nA,1,\n", "line 2: LONGITUDE is missing"),
        ("name,lat,lon\nA,1\n", "line 2: the row has 2 cells"),
        ("name,lat,lon,mask\nA,1,2,5\n", "line 2: mask is '5'"),
        ("1,2,3\n", "holds no stations"),
        ('{"features": [', "not valid JSON"),
        ({"features": [point(1, 2, 3), {"geometry": None}]}, "feature 2 is no GeoJSON Point"),
        (point(35.7, 139.7, 3), "feature 1: .* swapped"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(tmp_path, text, message):
    with pytest.raises(fp.InputError, match=message):
        loaded(tmp_path, text)


def test_real_networks(data):
    with pytest.warns(fp.InputWarning, match="no height"):
        sites = fp.load_stations(data / "stations" / "ksat.json")
    assert (len(sites), sites[0]) == (36, fp.Station("Prudhoe Bay", 70.2, -148.47))
