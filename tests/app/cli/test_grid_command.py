"""The command `grid`."""

from helpers import made_up_tohoku
from sokuchi import load_grid


def test_grid_lists_packs_and_exports_grids(command, write, tmp_path):
    write("t.par", made_up_tohoku())
    assert "GSIGEO2011 Ver.2.2" in command("grid", "info").out
    assert command("grid", "pack", "t.par").status == 0
    assert "/t.gsb" in command("grid", "ntv2", "t.grid").out
    assert load_grid(tmp_path / "t.gsb").family == "tohoku2011"
