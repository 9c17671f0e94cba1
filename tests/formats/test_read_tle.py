import numpy as np
import pytest
from made_up_files import as_csv, assert_same, checksummed, load, omm, tle, tle_lines
from sgp4.api import Satrec

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("error")
ONE, TWO = tle_lines()


def assert_read_as_sgp4_reads(catalog, pairs):
    expected = fp.Catalog.from_satrecs(Satrec.twoline2rv(*pair) for pair in pairs)
    np.testing.assert_array_equal(catalog.ids, expected.ids)
    np.testing.assert_allclose(catalog._columns.elements, expected._columns.elements, rtol=1e-14)
    assert np.abs(catalog.epochs - expected.epochs).max() < np.timedelta64(1, "us")


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"number": "T0123"},
        {"number": "   17"},
        {"bstar": "-11606-4"},
        {"bstar": " 12345+1"},
        {"bstar": " 00000 0"},
        {"epoch": "57300.00000001"},
        {"epoch": "19366.82137887"},
    ],
)
def test_fields_agree_with_the_sgp4_package(fields):
    assert_read_as_sgp4_reads(load(tle(**fields)), [tle_lines(**fields)])


def test_a_tle_gives_the_same_object_as_its_omm():
    assert_same(load(tle()), load(as_csv([omm()])))


@pytest.mark.parametrize(
    "text",
    [
        f"0 KESTREL 1\n{ONE}\n{TWO}",
        f"\n\nKESTREL 1     \n\n{ONE}   \n\n{TWO}  \n\n",
        f"KESTREL 1\n{ONE[:68]}\n{TWO[:68]}\n",
        f"Elements of last Monday\n# a remark\nKESTREL 1\n  {ONE}\n  {TWO}\n",
        f"KESTREL 1\n{' '.join(ONE.split())}\n{' '.join(TWO.split())}\n",
        f"KESTREL 1\n{ONE}\n{TWO}      0.0      4320.0        360.00\n",
    ],
)
def test_other_layouts_give_the_same_object(text):
    assert_same(load(text), load(tle()))


def test_names_are_optional_record_by_record():
    text = tle("") + tle("1 KUNS", number="00002") + tle("", number="00003")
    assert load(text).names.tolist() == ["", "1 KUNS", ""]


def test_the_two_published_widenings_are_read():
    assert load(tle(e="01679532")).eccentricity[0] == 0.01679532
    assert load(tle(bstar="87000-10"))._columns.elements[0, 6] == 0.87e-10
    assert load(tle(bstar="-87000-10"))._columns.elements[0, 6] == -0.87e-10


@pytest.mark.parametrize(
    ("bad", "line", "reason"),
    [
        (f"BAD\n{ONE[:68]}{(int(ONE[68]) + 1) % 10}\n{TWO}\n", 5, "checksum of line 1"),
        (f"BAD\n{ONE}\n{TWO.replace('97.6', '98.6')}\n", 6, "checksum of line 2"),
        (f"BAD\n{ONE}\n{tle_lines('48902')[1]}\n", 6, "48902 but line 1 is for 48901"),
        (f"BAD\n{ONE}\n{TWO[:58]}\n", 6, "cut off"),
        (f"BAD\n{ONE}\n", 5, "no line 2"),
        (f"BAD\n{TWO}\n", 5, "no line 1"),
        ("BAD\n", 4, "no element set"),
        (f"BAD\nl{ONE[1:]}\n{TWO}\n", 5, "does not begin"),
        (f"BAD\n{ONE}\n{TWO.replace('107.', '17.')}\n", 6, "right ascension"),
        (f"BAD\n{ONE}\n{checksummed(TWO[:68].replace(' 97.', '197.'))}\n", 6, "INCLINATION"),
        (tle(epoch="24400.00000000"), 5, "day 400"),
        (tle(kind=4), 5, "SGP4-XP"),
    ],
)
@pytest.mark.parametrize("after", ["", tle("LAST", number="00002")])
def test_a_bad_record_is_listed_once_and_spares_its_neighbours(bad, line, reason, after):
    text = tle("FIRST", number="00001") + bad + after
    with pytest.warns(fp.InputWarning, match=reason):
        catalog = load(text)
    assert catalog.names.tolist() == (["FIRST", "LAST"] if after else ["FIRST"])
    assert [(r.file, r.line) for r in catalog.rejected] == [("<file>", line)]
    with pytest.raises(fp.InputError, match=f"line {line}: .*{reason}"):
        load(text, strict=True)


@pytest.mark.parametrize("which", [0, 1])
def test_no_lost_or_added_character_changes_the_orbit_in_silence(which):
    clean, line = load(tle())._columns, (ONE, TWO)[which]
    edits = [line[:k] + line[k + 1 :] for k in range(69)]
    edits += [line[:k] + extra + line[k:] for k in range(69) for extra in " 7-"]
    refused = 0
    for edited in edits:
        try:
            got = load(tle().replace(line, edited))._columns
        except (fp.InputError, fp.InputWarning):
            refused += 1
        else:
            assert (got.elements == clean.elements).all(), edited
            assert (got.ids, got.epochs) == (clean.ids, clean.epochs), edited
    assert refused > 250


def test_the_space_track_catalog_is_read_as_sgp4_reads_it(data):
    path = data / "catalogs" / "spacetrack_2022-01-22.3le"
    lines = path.read_text().splitlines()
    catalog = fp.load(path)
    assert_read_as_sgp4_reads(catalog, zip(lines[1::3], lines[2::3], strict=True))
    assert catalog.names.tolist() == [line[2:].strip() for line in lines[::3]]


def position_at_epoch(elements):
    n, e, i, node, perigee, anomaly, bstar = elements
    satrec = Satrec()
    satrec.sgp4init(1, "i", 1, 27800.0, bstar, 0, 0, e, perigee, i, anomaly, n, node)
    return np.array(satrec.sgp4_tsince(0)[1])


def test_published_lines_agree_with_their_csv_twins_within_20_m(data):
    paths = sorted((data / "socrates").glob("*.tle"))
    assert len(paths) == 10
    for path in paths:
        lines, twin = fp.load(path), fp.load(path.with_suffix(".csv"))
        np.testing.assert_array_equal(lines.epochs, twin.epochs)
        for one, other in zip(lines._columns.elements, twin._columns.elements, strict=True):
            assert np.linalg.norm(position_at_epoch(one) - position_at_epoch(other)) < 0.020
