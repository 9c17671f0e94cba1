import numpy as np
import pytest

import fastprop as fp
from fastprop._catalog.catalog import catalog_of
from fastprop._catalog.columns import Columns
from fastprop._catalog.selection import rows_matching
from fastprop.cli._catalog_options import id_list

OBJECTS = catalog_of(
    Columns.of(
        [25544, 100001, 7, 8, 9],
        0,
        names=["ISS (ZARYA)", "STARLINK-1 [DTC]", "Starlink-22", "ONE, TWO", ""],
        designators=["1998-067A", "2024-001A", "2024-001B", "", "2003-010AB"],
        states=[7000, 0, 0, 0, 7.5, 0],
    )
)


@pytest.mark.parametrize(
    ("wanted", "ids"),
    [
        ("iss  (zarya)", [25544]),
        ("starlink*", [100001, 7]),
        ("STARLINK-??", [7]),
        ("*[dtc]", [100001]),
        (["A0001", 9.0, "8"], [100001, 9, 8]),
        (["98067a", "2003-010AB"], [25544, 9]),
        ([7, "2024-001*"], [7, 100001]),
        ("9,one, two,ISS*", [9, 8, 25544]),
        ([7, "7", 7], [7, 7, 7]),
        (np.array([[9], [8]]), [9, 8]),
        ({8}, [8]),
        ([], []),
    ],
)
def test_objects_are_selected_by_number_name_or_designator(wanted, ids):
    assert OBJECTS.select(wanted).ids.tolist() == ids


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("ISS", r"ids is 'ISS'.* Near it: 'ISS \(ZARYA\)'"),
        ("starlnk-22", "Near it: 'Starlink-22'"),
        (["ISS*", 5], "no object has the id 5"),
        ("HUBBLE*", "no object has that id, name or designator"),
        ("", "ids is ''"),
        ([1.5], "ids holds 1.5"),
    ],
)
def test_an_unknown_object_is_an_error_with_near_names(wanted, message):
    with pytest.raises(fp.InputError, match=message):
        OBJECTS.select(wanted)


def test_an_option_may_list_numbers_and_names_with_commas():
    wanted = id_list(["9, 7", "ONE, TWO", "9", "iss*,A0001"], "--id")
    assert wanted == [9, 7, "ONE, TWO", "iss*,A0001"]
    assert rows_matching(OBJECTS, wanted, "--id").tolist() == [4, 2, 3, 0, 1]
