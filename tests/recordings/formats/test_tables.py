import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.recordings.reader import open_recording

ONE = [[0.5 - 1j, -2 + 0.25j, 3 + 4j]]
TWO = [[1 + 2j, 5 + 6j], [3 + 4j, 7 + 8j]]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "rec.csv").write_bytes(text.encode())
        return open_recording(tmp_path / "rec.csv")

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5,-1\n-2,0.25\n3,4", ONE),
        ("\ufeffQ,I\r-1,0.5\r0.25,-2\r4,3\r", ONE),
        ("Bench 3, Monday\n\nReal,Imag,\n0.5,-1,\n,,\n-2,0.25,\n# pause\n3,4,\n", ONE),
        ('"In-phase","Quadrature"\n"0,5","-1"\n"-2","0,25"\n"3","4"\n', ONE),
        ("sep=;\ni;q\n0,5;-1\n\u22122;0,25\n3;4\n", ONE),
        ("# I Q\n 0.5   -1\n-2  0.25\n 3  4\n", ONE),
        (",0,1\n0,0.5,-1\n1,-2,0.25\n2,3,4\n", ONE),
        ("0,1\n0.5,-1\n-2,0.25\n3,4\n", ONE),
        ("time,x,y\n12:00:00,0.5,-1\n12:00:01,-2,0.25\n12:00:02,3,4\n", ONE),
        ("rate,5000000\nchannels,1\ni,q\n0.5,-1\n-2,0.25\n3,4\n", ONE),
        ("0.5-1i\n-2+0.25i\n3+4i\n", ONE),
        ("0.5 - 1i\n-2 + 0.25i\n3 + 4i\n", ONE),
        ("0,1\n2,3\n", [[1j, 2 + 3j]]),
        ("I0,I1,Q0,Q1\n1,3,2,4\n5,7,6,8\n", TWO),
        ("n,ch0_re,ch0_im,ch1_re,ch1_im\n0,1,2,3,4\n1,5,6,7,8\n", TWO),
        ("i10,q10,q9,i9\n3,4,2,1\n7,8,6,5\n", TWO),
        ("note,i,q,more\n,V,V,\nfirst,0.5,-1,\n,-2,0.25,x\nlast,3,4,\n", ONE),
        ("Saved I and Q today\n0.5 -1\n-2 0.25\n3 4\n", ONE),
        ("0,5 -1,0\n-2,0 0,25\n3,0 4,0\n", ONE),
        ("I,Q,I,Q\n1,2,3,4\n5,6,7,8\n", TWO),
    ],
)
def test_a_table_as_people_save_it_gives_its_samples(text, expected, read):
    assert np.array_equal(read(text).read(), expected)


@pytest.mark.parametrize("text", ['i,q\n"1,234",-20\n0,"-2,047"', "i;q\n1.234;-20\n0;-2.047"])
def test_counts_with_their_thousands_marked_get_a_warning(text, read):
    assert "thousands" in read(text).warnings[0]
    assert not read(text.replace("-2", "-0")).warnings


def test_columns_that_are_left_out_are_named(read):
    assert "'rssi'" in read("i,q,rssi\n1,2,-50\n3,4,-51\n").warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("i,q\n1,2\n\n3,x\n", "line 4: 'x' in column 2"),
        ("i,q\n1,x\n3,4\n", "line 2: 'x' in column 2"),
        ("i,q\n1,2\n3\n", "line 3 has 1 column"),
        ("i,q\n1\n2,3\n4,5\n", "line 2 has 1 column"),
        ("i,q\n1,2\n3,(4)\n", r"line 3: '\(4\)'"),
        ("i,q\n1,2\n#N/A,4\n", "line 3: '#N/A'"),
        ("n,i0,q0,i1,q1\n0,1,2,3,\n1,5,6,7,\n", "line 2: '' in column 5"),
        ("1,x\n3,4\n5,6\n", "line 1: 'x'"),
        ("1,5,2\n3,1,1\n2,2,2\n", "3 columns"),
        ("magnitude,phase\n1,2\n", "'magnitude'"),
        ("i,q\n", "no row of numbers"),
        ("1," * 60_000, "limit of 100,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_table_is_refused_with_its_line(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)
