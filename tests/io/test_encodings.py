"""Text encodings are detected, and every byte of the text survives a conversion."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import NEW_X, NEW_Y, PLANE, X, Y, convert
from sokuchi.io.encodings import NAMES, Encoding


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932", "euc_jis_2004"]
)
def test_each_encoding_is_detected_and_kept(encoding):
    template = "名称,Ｘ座標,Ｙ座標\r\n①基準点ｱ 3㎝,{},{}\r\n"
    run = convert(template.format("５８０００．０７１", Y).encode(encoding), **PLANE)
    assert run.data == template.format(NEW_X, NEW_Y).encode(encoding)


def test_cp932_characters_with_two_codes_keep_their_bytes():
    takai = b"\xfb\xfc\xee\xe0\xfa\x5c\x87\x90"  # 髙 in both of its codes, one ending in "\", and NEC's ≒
    run = convert(b"name,X,Y\n" + takai + f",{X},{Y}\n".encode(), **PLANE)
    assert run.data == b"name,X,Y\n" + takai + f",{NEW_X},{NEW_Y}\n".encode()
    assert run.answers[0].data["detected"]["rows"][0][0] == "髙髙纊≒"


@given(st.binary(max_size=40), st.sampled_from(NAMES))
def test_any_bytes_decode_and_come_back(data, name):
    data = data * 2
    assert Encoding(name).encode(Encoding(name).decode(data)) == data


def test_japanese_that_starts_late_is_still_detected():
    data = b"X,Y\n" + f"{X},{Y}\n".encode() * 30_000 + "５８０００．０７１,35400.234\n".encode("cp932")
    assert convert(data, **PLANE).counts == {"ok": 30_001}
