"""Grids that are kept for the command, and fetched from a local stand-in for GSI's server."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from helpers import made_up_tohoku, par_text, sample, zipped
from sitebuild import tohoku
from sokuchi import Status, Transformer, kept_grids

SENDAI = ("point", "38.26°", "140.87°", "--from", "jgd2000", "--to", "jgd2011", "--json")
TOHOKU = "touhokutaiheiyouoki2011"
ADDRESS = "/common/000184959.zip"


def test_a_grid_can_be_added_used_listed_and_removed(command, write):
    status, _, err = command(*SENDAI)
    assert status == 1
    assert "sokuchikijun41012.html" in err
    assert command("grid", "add", write("t.zip", zipped({"tohoku.par": made_up_tohoku()}))).status == 0
    answer = json.loads(command(*SENDAI).out)
    assert answer["north"] == pytest.approx(38.26 - 0.03 / 3600, abs=1e-12)
    assert "tohoku Ver.9.9.9" in answer["steps"][0]
    assert "tohoku Ver.9.9.9" in command("grid", "info").out
    assert command("grid", "remove", "TOHOKU.par").status == 0
    assert command(*SENDAI).status == 1
    assert "grid.none_kept" in command("grid", "remove", "tohoku").err


def test_the_library_uses_kept_grids_only_on_request(command, write):
    command("grid", "add", write("tohoku.par", made_up_tohoku()))
    assert Transformer("jgd2000", "jgd2011").transform(38.26, 140.87).status == Status.NEEDS_GRID
    assert Transformer("jgd2000", "jgd2011", kept=kept_grids()).transform(38.26, 140.87).status == Status.OK


def test_a_copy_under_another_name_takes_the_place_of_the_first(command, write):
    command("grid", "add", write("one.par", made_up_tohoku()), write("two.par", made_up_tohoku()))
    assert [grid.name for grid in kept_grids()] == ["two"]


def test_a_kept_semi_dynamic_grid_is_applied_only_on_request(command, write):
    for year in (2023, 2024):
        text = par_text(
            "for SemiDynaEXE", lambda *_, y=year: (y / 1e5, 0, 0), (38.25, 38.375, 140.75, 141), 5
        )
        command("grid", "add", write(f"Semi{year}.par", text))
    point = ("point", "38.26°", "140.87°", "--from", "jgd2011", "--to", "jgd2011", "--json")
    assert json.loads(command(*point).out)["north"] == 38.26
    assert "system.one_grid" in command(*point, "--epoch", "to-current").err
    found = json.loads(command(*point, "--epoch", "to-current", "--grid", "Semi2024").out)
    assert found["north"] == pytest.approx(38.26 + 0.02024 / 3600, abs=1e-12)


def test_a_damaged_kept_grid_is_named_and_can_be_removed(command, kept_folder):
    kept_folder.mkdir()
    (kept_folder / "bad.grid").write_bytes(b"SOKUCHI-GRID")
    assert "sokuchi grid remove bad" in command(*SENDAI).err
    assert command("grid", "remove", "bad").status == 0


@pytest.fixture
def served(monkeypatch):
    """Start a local stand-in for GSI, and yield the dict of the contents that it serves, by path."""
    files = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in files else 404)
            self.end_headers()
            self.wfile.write(files.get(self.path, b""))

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("SOKUCHI_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield files
        server.shutdown()


def tohoku_lookalike():
    """Return a zipped grid whose two areas reproduce GSI's two published examples."""

    def shifts(_, longitude):
        return (-0.02881, 0.13096) if longitude < 141 else (-0.06031, 0.22465)

    text = par_text("for PatchJGD Ver.4.0.0", shifts, (38.25, 38.31, 140.85, 141.6))
    return zipped({f"{TOHOKU}.par": text})


@pytest.mark.parametrize("content", [tohoku_lookalike, lambda: sample(f"par/{TOHOKU}.zip").read_bytes()])
def test_fetch_keeps_what_it_can_get(command, served, content):
    served[ADDRESS] = content()
    status, _, err = command("grid", "fetch")
    assert status == 1
    assert "000185226.zip could not be fetched" in err
    assert json.loads(command(*SENDAI).out)["north"] == pytest.approx(38.259991997, abs=1e-9)


@pytest.mark.parametrize(
    "content",
    [b"<html>Moved</html>", b"", tohoku_lookalike()[:-200], zipped({f"{TOHOKU}.par": made_up_tohoku()})],
    ids=["a page", "nothing", "cut short", "other values"],
)
def test_fetch_refuses_a_download_that_is_not_the_expected_grid(command, served, content):
    served[ADDRESS] = content
    status, _, err = command("grid", "fetch", TOHOKU)
    assert status == 2
    assert "grid.wrong_download" in err
    assert kept_grids() == []


def test_the_build_bundles_the_tohoku_grid_if_it_can_fetch_it(served, monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("SOKUCHI_NO_CDN", "1")
    served[ADDRESS] = tohoku_lookalike()
    assert tohoku.fetched(tmp_path) == []
    monkeypatch.delenv("SOKUCHI_NO_CDN")
    content = served.pop(ADDRESS)
    assert tohoku.fetched(tmp_path) == []
    assert [line.split(",")[0].split(":")[0] for line in capsys.readouterr().out.splitlines()] == [
        "The Tohoku grid is not bundled"
    ] * 2
    served[ADDRESS] = content
    assert [path.name for path in tohoku.fetched(tmp_path)] == [f"{TOHOKU}.grid"]
