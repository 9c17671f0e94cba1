"""A long file of element sets is read in blocks, which must not show."""

import random
import tracemalloc
import warnings

import pytest
from made_up_files import tle, tle_lines

import fastprop as fp
from fastprop._io.read import tle as reader


def history(count):
    """Names grow longer along the file."""
    return [tle(f"SAT {'X' * (20 * k // count)}{k}", number=f"{k + 1:05}") for k in range(count)]


def outcome(text):
    with warnings.catch_warnings(record=True, action="always") as caught:
        catalog = fp.load(text, keep_all=True)
    said = sorted(str(warning.message) for warning in caught)
    return catalog.ids.tolist(), catalog.names.tolist(), catalog.rejected, said


def test_names_and_line_numbers_hold_far_into_a_file():
    records = history(9000)
    records[8000] = records[8000].replace("0013466", "0013467")
    ids, names, rejected, _ = outcome("".join(records))
    assert ids == [*range(1, 8001), *range(8002, 9001)]
    assert (names[0], names[-1]) == ("SAT 0", f"SAT {'X' * 19}8999")
    assert [record.line for record in rejected] == [3 * 8000 + 3]


@pytest.mark.parametrize("seed", range(10))
def test_a_damaged_file_reads_alike_wherever_it_is_cut(seed, monkeypatch):
    draw, lines = random.Random(seed), "".join(history(60)).splitlines()
    intruders = ["", "# note", "Some title", "SB KEPS @ AMSAT", "/EX", *tle_lines(), "2 48901"]
    for _ in range(25):
        at = draw.randrange(len(lines))
        lines[at : at + draw.randrange(2)] = draw.sample(intruders, draw.randrange(2))
    whole = outcome("\n".join(lines))
    assert whole[2]
    monkeypatch.setattr(reader, "_BLOCK_CHARACTERS", 20 * seed)
    assert outcome("\n".join(lines)) == whole


def test_reading_takes_a_few_times_the_size_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "_BLOCK_CHARACTERS", 20_000)
    size = (path := tmp_path / "history.tle").write_text(tle() * 30_000)
    fp.load(tle())  # the imports
    tracemalloc.start()
    try:
        assert len(fp.load(path, keep_all=True)) == 30_000
        assert tracemalloc.get_traced_memory()[1] < 6 * size
    finally:
        tracemalloc.stop()
