import io

import pytest
from made_up_files import OMMS, as_csv, as_kvn, load, omm, opm

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("error")


def with_properties(table, objects=None, **options):
    return load(objects or as_csv(OMMS), properties=io.StringIO(table), **options)


@pytest.mark.parametrize(
    "table",
    [
        "id,area_m2,mass_kg\n48901,4,1250\n",
        "name,area_km2,mass_kg\nkestrel  1,4e-6,1250\n",
        "designator,area_m2,mass_kg,cd,cr\n2021-044C,4,1250,,\n",
        'NORAD ID,Area (m²),Mass (kg)\n48901,4.0,"1,250.0"\n',
        "Our fleet\n\nid;area_m2;mass_kg\n48901;4,0;1.250,0\n;;\n",
        "id,ballistic_m2_kg,srp_m2_kg\n48901,0.00704,0.00416\n",
    ],
)
def test_a_row_sets_its_object_and_no_other(table):
    catalog = with_properties(table)
    assert catalog.ballistic_m2_kg == pytest.approx([2.2 * 4 / 1250, 0, 12.741621 * 0.00027077])
    assert catalog.srp_m2_kg == pytest.approx([1.3 * 4 / 1250, 0, 0])


@pytest.mark.parametrize(
    "table", ['id,area_m2,mass_kg\n17,4.0,"1,250"', "id|area_m2|mass_kg\n17|4.0|1,250"]
)
def test_a_comma_beside_decimal_points_is_a_doubt(table):
    with pytest.warns(fp.InputWarning, match="'1,250', read as 1250.*may be a decimal mark"):
        assert with_properties(table).ballistic_m2_kg[2] == pytest.approx(2.2 * 4 / 1250)


def test_both_decimal_marks_in_one_table_are_a_doubt():
    with pytest.warns(fp.InputWarning, match="mixes decimal commas and decimal points"):
        catalog = with_properties("id;area_m2;mass_kg;cd\n17;4,5;90;2.5\n")
    assert catalog.ballistic_m2_kg[2] == pytest.approx(0.125)


@pytest.mark.parametrize("heading", ["Drag coefficient", "drag_coefficient", "C_D", "DragCoeff"])
def test_the_drag_coefficient_goes_by_many_names(heading):
    table = f"id,Cross section (m²),Mass (kg),{heading},Reflectivity coefficient\n17,2,100,3,1.5\n"
    catalog = with_properties(table)
    assert (catalog.ballistic_m2_kg[2], catalog.srp_m2_kg[2]) == pytest.approx((0.06, 0.03))


def test_a_coefficient_that_contradicts_its_parts_is_named():
    with pytest.warns(fp.InputWarning, match="ballistic_m2_kg is 0.5, but .* give 0.022"):
        catalog = with_properties("id,area_m2,mass_kg,ballistic_m2_kg\n17,1,100,0.5\n")
    assert catalog.ballistic_m2_kg[2] == 0.5


def test_the_file_goes_before_the_record_only_where_it_speaks():
    record = as_kvn([opm(MASS="100", DRAG_AREA="1", SOLAR_RAD_AREA="2", SOLAR_RAD_COEFF="1.5")])
    catalog = with_properties("id,name,ballistic_m2_kg\n48901,KESTREL 1,0.5\n", record)
    assert (catalog.ballistic_m2_kg[0], catalog.srp_m2_kg[0]) == pytest.approx((0.5, 0.03))


def test_a_name_sets_all_its_bearers_but_an_id_goes_first():
    debris = as_csv([omm(OBJECT_NAME="DEB", NORAD_CAT_ID=str(i)) for i in (1, 2, 3)])
    catalog = with_properties("id,name,ballistic_m2_kg\n2,DEB,0.7\n,DEB,0.1\n", debris)
    assert catalog.ballistic_m2_kg.tolist() == [0.1, 0.7, 0.1]


def test_rows_that_match_nothing_are_reported():
    with pytest.warns(fp.InputWarning, match=r"'99' \(line 2\), 'NOBODY' \(line 3\)"):
        catalog = with_properties("id,name,srp_m2_kg\n99,PLOVER,1\n,NOBODY,1\n")
    assert not catalog.srp_m2_kg.any()


def test_a_bad_row_is_listed():
    table = "id,area_m2,mass_kg\n17,1,1\n48901,4,-5\n"
    with pytest.warns(fp.InputWarning, match="negative"):
        assert [record.line for record in with_properties(table).rejected] == [3]
    with pytest.raises(fp.InputError, match="line 3"):
        with_properties(table, strict=True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,area,mass_kg\n17,1,1\n", "has no unit"),
        ("id,area_m2,area_km2,mass_kg\n17,1,1,1\n", "the same thing"),
        ("id,area_m2\n17,1\n", "sets nothing"),
        ("area_m2,mass_kg\n1,1\n", "id or name"),
        ("id,area_m2,mass_kg\n17,1,1\n17,2,1\n", "line 2 gives object 17"),
        ("id;area_m2;mass_kg\n17;4,5;1.250\n", "separate thousands"),
        ("id;area_m2;mass_kg\n17;4;1.250\n", "separate thousands"),
        ("id;area_m2;mass_kg\n17;3,125;4.5\n", "separate thousands"),
        ("id,name,weight_lb\n17,A,4\n", "'weight_lb' is not used"),
        ('id,area_m2,mass_kg\n17,4,"1,250"\n', "separate thousands"),
    ],
)
def test_an_unclear_table_is_an_error(table, message):
    with pytest.raises(fp.InputError, match=message):
        with_properties(table)


def test_properties_apply_to_a_catalog_made_elsewhere():
    catalog = fp.Catalog.from_states([7000, 0, 0, 0, 7.5, 0], ids=[5])
    table = io.StringIO("id,area_m2,mass_kg,cd\n5,3,100,2\n")
    assert fp.load(catalog, properties=table).ballistic_m2_kg[0] == pytest.approx(0.06)
