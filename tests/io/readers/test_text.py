"""Text as spreadsheets, instruments and scripts write it gives the same numbers, or a message that names the line."""

import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rkm_ref.io import read_signal
from rkm_ref.io.readers.formats import open_signal
from rkm_ref.io.text import cells as text_cells

RE = [0.5, -1.25, 2.0, -0.0625, 3.5, 1e-05]
IM = [-0.75, 0.25, -3.0, 1.5, 0.0, 2.25]
Z = np.array(RE) + 1j * np.array(IM)


def table(row, head="", tail=""):
    """`row` may use a and b (the two parts), A and B (with decimal commas), k (an index) and t (a time)."""
    lines = [
        row.format(a=a, b=b, A=str(a).replace(".", ","), B=str(b).replace(".", ","), k=k, t=k / 1000)
        for k, (a, b) in enumerate(zip(RE, IM, strict=True))
    ]
    return head + "\n".join(lines) + "\n" + tail


@pytest.fixture
def read(tmp_path):
    def read(content, name="", encoding="utf-8", **options):
        (tmp_path / "x.csv").write_bytes(content.encode(encoding))
        return read_signal(f"{tmp_path / 'x.csv'}{name}", **options)

    return read


REAL = {
    "bare": table("{a}"),
    "named": table("{a}", "volts\n"),
    "decimal commas": table("{A}"),
    "decimal commas under a name with a comma": table("{A}", "Voltage, V\n"),
    "quoted decimal commas": table('{k},"{A}"', "n,y\n"),
    "time": table("{t},{a}", "Time (s),CH1\n"),
    "time last": table("{a};{t}", "y;TIME\n"),
    "unnamed index": table("{k} {a}"),
    "pandas": table("{k},{a}", ",0\n"),
    "all quoted": table('"{t}","{a}"'),
    "more titles than rows": table("{t},{a}", "Run 4 of 9\n" * 12 + "t,y\n"),
    "dates": table("2025-03-0{k} 12:00:00,{a}", "when,y\n"),
    "titles": table("{t},{a}", "Model,DSO 4\nRecord length,6\nRun 5\n\nTime,Ampl\n"),
    "titles without names": table("{a}", "Bench 2\nfs = 44.1 kHz\n"),
    "units row": table("{t},{a}", "x-axis,1\nsecond,Volt\n"),
    "underlined": table("{t}  {a}", "Time  Level\n----  -----\n"),
    "comments": table("{a}  # checked", "% made by a script\n// twice\n", "# end\n"),
    "blank rows and trailing separators": table("{k};{A};;\n;;;", "sep=;\nNr;Wert;;\n", "\n\n"),
    "metadata beside the samples": table(",,,{t},{a},").replace(",,,", "Record Length,6,,", 1),
    "typographic minus": table("{a}").replace("-", "−"),
    "full-width digits": table("{a}").replace("0.5", "０．５"),
    "Fortran": table("  {a:.6E}").replace("E", "D"),
    "dashes for units": table("{t},{a}", "time,y\n-,-\n"),
    "dashes in brackets": table("{k};{A}", "n;y\n[-];[–]\n"),
    "an empty title": table("{a}", 'Bench report\n""\ny\n'),
    "settings with remarks": table("{a}", "* export\n3.5 // largest value\n6 // length\n* Data start\n"),
    "one setting with a remark": table("{a}", "6 # length\n"),
    "remarks on the first samples": table("{a}").replace("0.5", "0.5 // step on").replace("1.25", "1.25 # steady"),
    "numbered channel": table("{t},{a}", "Time,1\n"),
    "one row": ",".join(map(str, RE)),
    "old line ends": table("{a}").replace("\n", "\r") + "\x1a",
}
COMPLEX = {
    "I and Q": table("{a},{b}", "I,Q\n"),
    "lower case, swapped": table("{b},{a}", "q, i\n"),
    "semicolons": table("{A};{B}", "Re;Im\n"),
    "tabs": table("{t}\t{A}\t{B}", "t\tREAL\tIMAG\n"),
    "spaces": table("  {a}   {b}", "# v_re v_im\n"),
    "spaces and decimal commas": table("{A} {B}", "Re(y) Im(y)\n"),
    "padded": table("{a},\t{b}", '"I (V)",\t"Q (V)"\n'),
    "MATLAB": table("{a}{b:+}i"),
    "NumPy": table(" ({a:.18e}{b:+.18e}j)"),
    "displayed": table("{a} + {b}i").replace("+ -", "- "),
    "indexed": table("{k},{a}{b:+}j", "k,z\n"),
    "with decimal commas": table("{A}+{B}i").replace("+-", "-"),
}


@pytest.mark.parametrize("form", [*REAL, *COMPLEX])
def test_every_form_gives_the_same_numbers(read, form):
    got = read((REAL | COMPLEX)[form])
    assert got.dtype == (float if form in REAL else complex)
    np.testing.assert_array_equal(got, RE if form in REAL else Z)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    content = table("{A};{B}", "Prüfstand 20 °C\nSpannung µV;Strom\n").replace("\n", "\r\n")
    np.testing.assert_array_equal(read(content, ":SPANNUNG µV", encoding), RE)
    np.testing.assert_array_equal(read(table("{a}"), encoding=encoding), RE)  # a mark must not turn 0.5 into a name


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=12),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]),
)
def test_all_digits_survive(tmp_path, values, marks):
    rows = [marks[0].join([f"{x:.17e}".replace(".", marks[1])] * 2) for x in values]
    (tmp_path / "x.txt").write_text("\n".join(rows))
    assert read_signal(f"{tmp_path / 'x.txt'}:2").tolist() == values


@pytest.mark.parametrize(
    ("name", "expected"), [(":IN", RE), (":out", IM), (":Out (V)", IM), (":3", IM), (":in,out", Z), (":2,3", Z)]
)
def test_choice_of_columns(read, name, expected):
    np.testing.assert_array_equal(read(table("{t},{a},{b}", "time,In,Out (V)\n"), name), expected)


def test_names_stand_above_a_row_of_units(read):
    np.testing.assert_array_equal(read(table("{a},{b}", "CH1,CH2\nV,V\n"), ":ch2"), IM)


def test_a_pair_is_chosen_by_the_rest_of_its_name(read):
    np.testing.assert_array_equal(read(table("{b},{a},{a},{b}", "v_re,v_im,y_re,y_im\n"), ":y"), Z)


def test_a_signal_named_like_an_index_is_not_passed_over(read):
    with pytest.raises(ValueError, match=r"(?s)x\.csv:n .*x\.csv:y "):
        read(table("{a},{b}", "n,y\n"))


def test_each_suggestion_can_be_typed_into_a_shell(read):
    with pytest.raises(ValueError, match="Type one of") as error:
        read(table("{a},{b},{b},{a}", "it's $(x),same,same,\x1b[2J\n"))
    assert "\x1b" not in str(error.value)
    typed = [shlex.split(line)[0] for line in str(error.value).splitlines()[1:]]
    for spec, expected in zip(typed, (RE, IM, IM, RE, Z), strict=True):
        np.testing.assert_array_equal(read_signal(spec), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("I,Q\n1.5,2\n2.5,\n3.5,1\n0.5,1\n", "line 3, column Q is empty"),
        ("I,Q\n1.5,\n2.5,\n3.5,\n", "line 2, column Q is empty"),
        ('y\n1.5\n""\n2.5\n', "line 3, column y is empty"),
        ('y\n""\n1.5\n2.5\n', "line 2, column y is empty"),
        ('""\n1.5\n2.5\n', "line 1, column 1 is empty"),
        ("y\n1.5\nNaN\n2.5\n", "line 3, column y holds 'NaN'"),
        ("1.5\n1e999\n2.5\n", "line 2, column 1 holds '1e999'"),
        ("1.5\n2.5\noverload\n2.5\n1.0\n", "line 3, column 1 holds 'overload'"),
        ("1.5\n1_0\n2.5\n", "line 2, column 1 holds '1_0'"),
        ("1.5\n(2.5)\n2.5\n", r"line 2, column 1 holds '\(2.5\)'"),
        ("y\n#N/A\n1.5\n2.5\n", "line 2, column y holds '#N/A'"),
        ("#DIV/0!\n1.5\n2.5\n", "line 1, column 1 holds '#DIV/0!'"),
        ("about 0.5\n1.5\n2.5\n3.0\n", "line 1: 'about 0.5' is neither"),
        ("I,Q\noops,0.5\n1.5,2\n2.5,1\n0.5,3\n", "line 2: 'oops,0.5' is neither"),
        ("I Q\n1.5 2\n2.5\n3.5 1\n0.5 1\n", "line 3 has 1 values where the table has 2"),
        ("I,Q\n1.5,2\n2,5,1\n3.5,1\n0.5,1\n", "line 3 has 3 values where the table has 2"),
        ("I;Q\n1,5;2\n2.5;1\n3,5;1\n", "line 3, column I holds '2.5', unlike"),
        ("t,y\n0,1.5\n1,2.5-\n2,0.5\n3,1.5-\n4,2.5-\n5,3.5-\n", "line 3, column y holds '2.5-'"),
        ("time,y\n0,\n1,\n2,\n", "only a time or an index"),
        (table("2025-03-0{k},{a}", "day,y\n2025-02-28,\n"), "line 2, column y is empty"),
        (table("2025-03-0{k},{a}", "day,y\n") * 2 + "Total,4.7\n", "line 8 lacks the date"),
        ("0.5 # on\noverload\n1.5\n2.5\n0.5\n", "line 2, column 1 holds 'overload'"),
        ("I,Q\n", "no column of numbers"),
        ("", "is empty"),
        ("\0\0\1\0\0\0", "neither text nor"),
    ],
)
def test_faults_are_named_with_their_line(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "name", "point", "comma"),
    [
        ("12,34\n7,5\n9,81\n", ":1", [12, 7, 9], [12.34, 7.5, 9.81]),
        ("a\tb\n1,234\t1\n5,678\t1\n", ":a", [1234, 5678], [1.234, 5.678]),
        ("a;b\n1.234;1\n512;1\n", ":a", [1.234, 512], [1234, 512]),
    ],
)
def test_numbers_that_read_both_ways_need_the_decimal_mark(read, content, name, point, comma):
    with pytest.raises(ValueError, match=r"line \d.*--decimal"):
        read(content, name)
    assert read(content, name, decimal="point").tolist() == point
    assert read(content, name, decimal="comma").tolist() == comma


def test_thousands_are_read_where_the_file_settles_it(read):
    assert read("a;b\n1.234,5;1\n2.000;1\n-3,25;1\n", ":a").tolist() == [1234.5, 2000, -3.25]
    assert read('a,b\n"1,234.5",1\n"2,000",1\n-3.25,1\n', ":a").tolist() == [1234.5, 2000, -3.25]
    assert read("Scope\n0,512\n1,498\n2,530\n3,477\n4,12\n5,640\n").tolist() == [512, 498, 530, 477, 12, 640]


def test_a_blank_row_in_a_single_column_may_be_a_lost_sample(read):
    with pytest.warns(UserWarning, match="line 3 is blank"):
        assert read("y\n1.5\n\n2.5\n0.5\n").tolist() == [1.5, 2.5, 0.5]


def test_pieces_join_and_late_lines_count(read, monkeypatch):
    monkeypatch.setattr(text_cells, "PIECE_CHARACTERS", 64)
    lines = [f"{x}" for x in np.random.default_rng(0).normal(size=700)]
    np.testing.assert_array_equal(read("\n".join([*lines, "1+2i"])), [*map(float, lines), 1 + 2j])
    with pytest.raises(ValueError, match="line 701, column 1 holds 'end'"):
        read("\n".join([*lines, "end"]))


def test_a_line_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(text_cells, "MAX_LINE", 100)
    with pytest.raises(ValueError, match="line 2 is past the limit of 100"):
        read("y\n" + "1.5," * 26)


@pytest.mark.parametrize(
    ("head", "step", "fs"), [("Time (s),y", 1 / 48000, 48000), ("t_ms,y", 0.4, 2500), ("time,y", 0.4, None)]
)
def test_a_time_column_gives_the_rate_only_with_its_unit(tmp_path, head, step, fs):
    (tmp_path / "x.csv").write_text("\n".join([head, *(f"{k * step:.6f},{k % 3}" for k in range(2000))]))
    with open_signal(tmp_path / "x.csv") as signal:
        assert (signal.fs, signal.jumps) == (fs, {})
