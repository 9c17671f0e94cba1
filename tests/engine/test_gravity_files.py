import gzip

import numpy as np
import pytest
from orbits import DAY, J2, catalog, metres, state

import fastprop as fp

FIELD = f"""A made-up field, whose radius is given below.
begin_of_head ====
modelname  OBLATE
earth_gravity_constant  0.3986004418D+15
radius  6378137.0
max_degree  2
end_of_head ====
gfc 0 0 1.0 0.0
gfc 2 0 {-J2 / 5**0.5:.15e} 0.0 1e-12 0.0
gfc 2 1 0.0 0.0

gfc 2 2 0.0 0.0
"""


@pytest.fixture
def write(tmp_path):
    def write(text, pack=bytes):
        (tmp_path / "field.gfc").write_bytes(pack(text.encode()))
        return tmp_path / "field.gfc"

    return write


@pytest.mark.parametrize(
    "text",
    [
        FIELD,
        FIELD.replace("max_", "norm unnormalized\nmax_").replace(f"{-J2 / 5**0.5:.15e}", f"{-J2}"),
    ],
    ids=["normalised", "unnormalised"],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_field_of_j2_alone_flies_like_j2(write, text, pack):
    objects = catalog(state(700))
    out = fp.propagate(objects, [DAY / 4], forces=fp.Forces(gravity=write(text, pack)))
    assert "OBLATE 2x2" in out.summary()
    # What is left comes of the pole, which J2 alone holds still.
    assert metres(out.states, fp.propagate(objects, [DAY / 4]).states) < 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("end_of_head", "", "no end_of_head"),
        ("gfc 2 2 0.0 0.0\n", "", "lacks degree 2, order 2"),
        ("gfc 2 2 0.0 0.0", "gfc 2 2 0.0", "line 12"),
        ("gfc 2 2 0.0 0.0", "gfc 2 2 0.0 -1.40", "line 12"),
        ("gfc 2 2 0.0", "gfc 2 2 nan", "line 12"),
        ("gfc 2 2", "gfc 2 1", "degree 2, order 1 stands twice"),
        ("6378137.0", "6378.137", "not the Earth's"),
        ("max_degree  2", "", "max_degree is missing"),
    ],
)
def test_a_bad_file_is_refused_with_its_fault(write, old, new, message):
    with pytest.raises(fp.InputError, match=message):
        fp.GravityField.load(write(FIELD.replace(old, new)))


def test_a_degree_beyond_the_files_is_refused(write):
    with pytest.raises(fp.InputError, match="degree is 4; OBLATE ends at 2"):
        fp.Forces(degree=4, gravity=write(FIELD))


def test_terms_that_vary_with_time_draw_a_warning(write):
    with pytest.warns(fp.InputWarning, match="vary with time"):
        field = fp.GravityField.load(
            write(FIELD.replace("gfc 2 0", "gfct 2 0") + "trnd 2 0 1e-11 0\n")
        )
    assert np.sqrt(5) * field._c[2, 0] == pytest.approx(-J2)
