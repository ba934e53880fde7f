"""The fast path for text gives the same bytes, counts and warnings as the general path."""

import random
import re
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import GEOGRAPHIC, PLANE, convert
from sokuchi.io import numerals, streams
from sokuchi.notation import Notation, format_angle
from sokuchi.tables.fast_path import byte_lines

NUMBERS = st.from_regex(r"-?[0-9]{1,7}(\.[0-9]{1,15})?", fullmatch=True)
TIES = st.integers(-(10**7), 10**7).map(lambda n: n / 32) | st.integers(-(10**9), 10**9).map(
    lambda n: n / 2e4
)
ODD_NUMBERS = [
    "",
    "-",
    "1.",
    ".5",
    "+1.5",
    "1e3",
    "1.2.3",
    "1-2",
    " 1.5",
    '"1.5"',
    "１.５",
    "9" * 16,
    "0",
    "-9999",
    "99999999.0",
]
ODD_NAMES = [
    "",
    "合計",
    '"Total"',
    '"a,b"',
    '"a\n1,2.0,3.0\nb"',
    'a"b',
    "#1",
    "a b c",
    "a\rb",
    "a,b",
    "\x0c",
    "\x1a",
    '"a""b"',
    '"a"b',
    "日本測地系",
    "※注記",
]

HEIGHTS = {
    "source": "jgd2011:9",
    "target": "jgd2011:9",
    "height_from": "elevation2011",
    "height_to": "ellipsoidal",
}


def read_numbers(texts):
    """Return the numbers that the fast path reads from these texts, one to a line."""
    lines = byte_lines.ByteLines.of("".join(text + "\n" for text in texts).encode())
    return lines.numbers(lines.body)


@given(st.lists(NUMBERS, min_size=1))
def test_numbers_are_read_as_float_reads_them(texts):
    assert list(map(repr, read_numbers(texts).tolist())) == [repr(float(text)) for text in texts]


@given(
    st.lists(st.text("0123456789.-+e x", max_size=18) | st.sampled_from(ODD_NUMBERS), min_size=1, max_size=2)
)
def test_anything_else_is_left_to_the_tolerant_reader(texts):
    wanted = [float(t) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", t) else np.nan for t in texts]
    assert np.array_equal(read_numbers(texts), wanted, equal_nan=True)


@given(st.lists(st.floats(-9e6, 9e6) | TIES, min_size=1), st.integers(0, numerals.MOST_DECIMALS))
def test_numbers_are_printed_as_format_prints_them(values, decimals):
    data, starts, lengths = numerals.format_numbers(np.array(values), decimals, b";")
    found = [
        data[start : start + length].tobytes().decode() for start, length in zip(starts, lengths, strict=True)
    ]
    assert found == [f"{value:z.{decimals}f};" for value in values]


def random_lines(rng, template, plane):
    """Yield 80 lines with points on land and at sea, most of them regular and a few odd."""
    for _ in range(80):
        north, east = (
            (rng.uniform(-9e4, 9e4), rng.uniform(-9e4, 9e4))
            if plane
            else (rng.uniform(35, 37), rng.uniform(139, 141))
        )
        if "ddmmss" in template:
            north, east = (float(format_angle(angle, Notation.PACKED, 4)) for angle in (north, east))
        fields = [
            f"{north:.{rng.randint(1, 6)}f}",
            f"{east:.4f}",
            rng.choice(["p1", "表ソ", '"髙 1"', "Tower"]),
        ]
        if rng.random() < 0.08:
            place = rng.randrange(3)
            fields[place] = rng.choice(ODD_NAMES if place == 2 else ODD_NUMBERS)
        other = rng.choice(["", ",,", "欠点,,", "名,X,Y", "面積,周長,備考", "# a note", "a,0,0"])
        yield (template.format(*fields) if rng.random() > 0.04 else other) + rng.choice(["\n", "\r\n"])


@pytest.mark.parametrize(
    ("name", "head", "template", "systems"),
    [
        ("a.in", "# 9系\n", "{0} {1} {2}", PLANE),
        ("a.in", "", "  {0}\t {1}", PLANE),
        ("a.csv", "名,X,Y\n", "{2},{0},{1}", PLANE),
        ("a.csv", "名,X,Y\n", '{2},"{0}","{1}"', PLANE),
        ("a.csv", "名,X,Y\n", "{2},{0},{1}", PLANE | {"append": True}),
        ("a.csv", "名,緯度,経度,備考\n", "{2},{0},{1},ddmmss", GEOGRAPHIC),
        ("a.csv", "名,X,Y\n", "{2},{0},{1}", PLANE | {"target": "jgd2000", "output_angles": "ddmmss"}),
        ("a.csv", "名,X,Y,標高\n", "{2},{0},{1},12.5", HEIGHTS),
        ("a.csv", "Y;X;名\n", "{1};{0};{2}", {"source": "tokyo:9", "target": "jgd2000"}),
        ("a.tsv", "名\t緯度\t経度\t備考\n", "{2}\t{0}\t{1}\t{2}", GEOGRAPHIC),
    ],
)
def test_a_file_comes_out_the_same_with_and_without_the_fast_path(name, head, template, systems):
    taken = mock.patch.object(
        byte_lines.ByteLines, "replaced", autospec=True, side_effect=byte_lines.ByteLines.replaced
    )

    @given(
        st.integers(),
        st.sampled_from(["cp932", "utf-8"]),
        st.sampled_from(["auto", "grid"]),
        st.sampled_from([None, 0, 7]),
    )
    def compare(seed, encoding, method, decimals):
        data = (head + "".join(random_lines(random.Random(seed), template, ":" in systems["source"]))).encode(
            encoding
        )
        quick = convert(data, name, **systems, method=method, decimals=decimals)
        with mock.patch.object(byte_lines.ByteLines, "of", return_value=None):
            tolerant = convert(data, name, **systems, method=method, decimals=decimals)
        assert (quick.files, quick.messages) == (tolerant.files, tolerant.messages)

    with mock.patch.object(streams, "_CHUNK", 200), taken as replaced:
        compare()
    assert replaced.call_count > 100
