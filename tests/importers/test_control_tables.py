"""Finding the old and the new coordinates in a table of control points."""

import json

import pytest

from helpers import MANUAL


def convert_by_control_table(titles, order, command, write, *flags):
    """Convert a point by the manual's control points, and return the codes of the diagnostics.

    `order` arranges the columns name, old X, old Y, new X and new Y under `titles`.
    """
    rows = [[f"p{n}", x, y, new_x, new_y] for n, (x, y, _, _, new_x, new_y, _) in enumerate(MANUAL)]
    body = "".join(",".join(str(row[column]) for column in order) + "\n" for row in rows)
    control = write("control.csv", f"{titles}\n{body}")
    points = write("points.csv", "X,Y\n58000.071,35400.234\n")
    flags = ("--control", control, "--method", "idw", "-o", "new.csv", "--json", *flags)
    return [item["code"] for item in json.loads(command("convert", points, *flags).out)["diagnostics"]]


@pytest.mark.parametrize(
    ("titles", "order"),
    [
        ("点名,新X,新Y,旧X,旧Y", (0, 3, 4, 1, 2)),
        ("name,X_old,X_new,Y_old,Y_new", (0, 1, 3, 2, 4)),
        ("点名,Y,X,Y,X", (0, 2, 1, 4, 3)),
        ("既知点一覧\n,旧座標,,新座標,\n点名,X,Y,X,Y", range(5)),
        ("旧X,旧Y,新X,新Y,点名", (1, 2, 3, 4, 0)),
        ("点名,X(世界測地系),Y(世界測地系),X(日本測地系),Y(日本測地系)", (0, 3, 4, 1, 2)),
        ("点名,改定後X,改定後Y,改定前X,改定前Y", (0, 3, 4, 1, 2)),
        ("id,dst_x,dst_y,src_x,src_y", (0, 3, 4, 1, 2)),
        ("X:東 Y:北\n点名,旧X,旧Y,新X,新Y", (0, 2, 1, 4, 3)),
        ("% no titles", range(5)),
    ],
)
def test_control_columns_are_found_by_their_titles(titles, order, command, write, tmp_path):
    convert_by_control_table(titles, order, command, write)
    new = (tmp_path / "new.csv").read_text().splitlines()[1].split(",")
    assert list(map(float, new)) == pytest.approx(MANUAL[0][4:6], abs=1e-4)


def test_control_titles_that_leave_the_order_open_are_refused(command, write):
    assert convert_by_control_table("点名,新,新,旧,旧", (0, 3, 4, 1, 2), command, write) == [
        "survey.control_order"
    ]


def test_a_caption_of_control_points_names_their_zone(command, write):
    systems = ("--from", "tokyo:9", "--to", "jgd2000:9")
    codes = convert_by_control_table("既知点 第8系\n点名,旧X,旧Y,新X,新Y", range(5), command, write, *systems)
    assert codes == ["convert.contradiction"]
