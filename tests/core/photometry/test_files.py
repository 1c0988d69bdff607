"""Reading IES and LDT files."""

import math

import numpy as np
import pytest

from conecast.core.photometry.ies import read_ies, write_ies
from conecast.core.photometry.ldt import read_ldt
from conecast.core.photometry.table import BadPhotometry
from photometric_files import SYMMETRIC, ies, ldt, lopsided

GAMMAS = list(range(0, 91, 10))
C, G = np.meshgrid(np.arange(0.0, 360, 15), np.array(GAMMAS, float))


def wanted(candela):
    return np.vectorize(candela)(C, G)


@pytest.mark.parametrize(
    ("symmetry", "planes"),
    [
        (0, range(0, 361, 15)),
        (0, range(0, 360, 15)),
        (1, [0]),
        (2, range(0, 181, 15)),
        (3, range(90, 271, 15)),
        (4, range(0, 91, 15)),
    ],
)
def test_ies_of_every_symmetry(symmetry, planes):
    found = read_ies(ies(list(planes), GAMMAS, SYMMETRIC[symmetry], size=(0.3, 1.2)))
    assert found.table.at(C, G) == pytest.approx(wanted(SYMMETRIC[symmetry]), abs=1e-3)
    assert found.size == (1.2, 0.3)


@pytest.mark.parametrize("symmetry", range(5))
def test_ldt_of_every_symmetry(symmetry):
    found = read_ldt(ldt(symmetry, 24, GAMMAS, SYMMETRIC[symmetry]))
    assert found.table.at(C, G) == pytest.approx(wanted(SYMMETRIC[symmetry]), abs=1e-3)
    assert found.size == (0.6, 0.3)


@pytest.mark.parametrize("symmetry", range(5))
def test_ldt_against_eulumdat_py(symmetry, tmp_path):
    pyldt, text = pytest.importorskip("pyldt"), ldt(symmetry, 24, GAMMAS, SYMMETRIC[symmetry])
    (path := tmp_path / "a.ldt").write_bytes(text.encode("latin-1"))
    theirs = 2 * np.array(pyldt.LdtReader.read(path).intensities).T
    assert read_ldt(text).table.at(C, G) == pytest.approx(theirs)


def test_ies_against_photompy(tmp_path):
    photompy, text = pytest.importorskip("photompy"), ies(range(0, 361, 15), GAMMAS, lopsided)
    (path := tmp_path / "a.ies").write_text(text)
    theirs = photompy.IESFile.read(path).photometry
    assert read_ies(text).table.candela == pytest.approx(theirs.values)


def test_the_lumens_of_a_diffuse_emitter():
    table = read_ies(ies([0], range(91), SYMMETRIC[1])).table
    assert table.lumens == pytest.approx(1000 * math.pi, rel=1e-4)
    assert read_ies(write_ies(table, ["x"])).table.lumens == pytest.approx(table.lumens, rel=1e-5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-40], "numbers where its head promises"),
        (lambda text: text.replace("TILT", "TILL"), "no IES file"),
        (lambda text: text.replace(" 10 1 1 2", " 10 1 2 2"), "type B"),
        (lambda text: text.replace(" 10 1 1 2", " 99999 999 1 2"), "more than 1,000,000"),
        (lambda text: text.replace("1000.0000", "nan"), "stands where a number should"),
        (lambda text: text.replace("1000.0000", "-500"), "negative"),
        (lambda text: text.replace("10 20 30", "10 30 20"), "do not rise"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(change, cause):
    with pytest.raises(BadPhotometry, match=cause):
        read_ies(change(ies([0], GAMMAS, SYMMETRIC[1])))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("read", [read_ies, read_ldt])
def test_fuzzing_gives_a_sound_table_or_a_refusal(read, rng):
    text = (
        ies([0, 45, 90], GAMMAS[::3], lopsided)
        if read is read_ies
        else ldt(4, 8, GAMMAS[::3], lopsided)
    )
    words, outcomes = (
        ["", "0", "-1", "1e99", "1e-99", "\n", " ", "999999", "\0", ",", ".", "360", "3"],
        set(),
    )
    for _ in range(3000):
        damaged = text
        for at in rng.integers(len(text), size=rng.integers(1, 4)):
            damaged = damaged[:at] + rng.choice(words) + damaged[at + rng.integers(4) :]
        try:
            found = read(damaged)
        except BadPhotometry:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        assert 0 < found.table.lumens < math.inf and 0 <= min(found.size) <= max(found.size) <= 100
    assert outcomes == {"read", "refused"}
