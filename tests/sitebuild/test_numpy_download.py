"""The build's download of numpy, with a server on loopback in the place of Pyodide's distribution."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from helpers import zipped
from sitebuild import tools, wheels

FILE_NAME = "numpy-9.9-wasm32.whl"
WHEEL = b"This stands in for the wheel. " * 100


def http_reply(body, status="200 OK", length=None):
    return f"HTTP/1.0 {status}\r\nContent-Length: {length or len(body)}\r\n\r\n".encode() + body


@pytest.fixture
def sources(monkeypatch, tmp_path):
    """Stand in for the wheel's two sources.

    A test sets what they give, and reads what they were asked for.
    """
    sources = SimpleNamespace(official_reply=http_reply(WHEEL), carried=WHEEL, asked=[])

    class Distribution(BaseHTTPRequestHandler):
        def do_GET(self):
            sources.asked.append(self.path)
            self.wfile.write(sources.official_reply)

    def download_from_pypi(requirement):
        sources.asked.append("PyPI")
        return zipped({wheels._CARRIED_IN + FILE_NAME: sources.carried})

    (tmp_path / "pyodide").mkdir()
    lock = {"packages": {"numpy": {"file_name": FILE_NAME, "sha256": hashlib.sha256(WHEEL).hexdigest()}}}
    (tmp_path / "pyodide/pyodide-lock.json").write_text(json.dumps(lock))
    (tmp_path / "pyodide/package.json").write_text('{"version": "1.2.3"}')
    monkeypatch.setattr(wheels, "NODE_MODULES", tmp_path)
    monkeypatch.setattr(tools, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(wheels, "_download", download_from_pypi)
    monkeypatch.delenv(wheels.SKIP_OFFICIAL, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Distribution) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = wheels._OFFICIAL.replace(
            "https://cdn.jsdelivr.net", f"http://127.0.0.1:{server.server_port}"
        )
        assert address.startswith("http://127.0.0.1:")
        monkeypatch.setattr(wheels, "_OFFICIAL", address)
        yield sources
        server.shutdown()


def test_the_official_wheel_is_preferred_and_downloaded_once(sources):
    assert wheels.numpy_wheel() == wheels.numpy_wheel() == WHEEL
    assert sources.asked == [f"/pyodide/v1.2.3/full/{FILE_NAME}"]


FAILURES = {
    "cut short": (http_reply(WHEEL[:100], length=len(WHEEL)), "was cut short"),
    "not found": (http_reply(b"", "404 Not Found"), "404"),
    "no reply": (b"", "could not be downloaded"),
    "not HTTP": (b"Blocked by the proxy\r\n", "could not be downloaded"),
    "another file": (http_reply(b"<html>Please log in</html>"), "SHA-256"),
}


@pytest.mark.parametrize(("reply", "cause"), FAILURES.values(), ids=FAILURES)
def test_a_failed_download_is_explained_and_pypi_is_tried(sources, capsys, reply, cause):
    sources.official_reply = reply
    assert wheels.numpy_wheel() == WHEEL
    assert sources.asked[1:] == ["PyPI"]
    assert cause in capsys.readouterr().out.splitlines()[-1]


def test_nothing_is_cached_when_neither_source_has_the_right_file(sources):
    sources.official_reply, sources.carried = http_reply(WHEEL[:100], length=len(WHEEL)), b"another wheel"
    with pytest.raises(tools.BuildError, match="SHA-256"):
        wheels.numpy_wheel()
    assert not tools.CACHE.exists()


def test_the_variable_keeps_the_build_away_from_the_distribution(sources, monkeypatch):
    monkeypatch.setenv(wheels.SKIP_OFFICIAL, "1")
    assert wheels.numpy_wheel() == WHEEL
    assert sources.asked == ["PyPI"]
