"""The main job in stock Firefox, which Playwright cannot drive; Mozilla's Marionette can."""

import socket

import pytest
from marionette_driver import By, Wait
from marionette_driver.marionette import Marionette

from browsing import MANUAL_POINT
from helpers import SAMPLE_IN

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture(scope="module")
def started(firefox_path, tmp_path_factory):
    folder = tmp_path_factory.mktemp("firefox")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    prefs = {"browser.download.folderList": 2}
    log = str(folder / "gecko.log")
    client = Marionette(
        bin=firefox_path, port=port, headless=True, prefs=prefs, gecko_log=log, workspace=str(folder)
    )
    client.start_session()
    yield client
    client.quit(in_app=False)
    client.cleanup()


@pytest.fixture
def firefox(started, tmp_path):
    """Give the one shared browser. Each test's site is another origin, so it has separate storage."""
    started.set_pref("browser.download.dir", str(tmp_path))
    return started


@pytest.mark.parametrize("form", ["hosted", "offline", "single"])
def test_firefox_converts_a_point_a_height_and_a_file(form, firefox, site, write, tmp_path):
    def shown(selector):
        found = Wait(firefox, timeout=90).until(lambda _: firefox.find_elements(By.CSS_SELECTOR, selector))
        return found[0]

    firefox.navigate(
        ((site.folder / "sokuchi.html").as_uri() if form == "single" else site.url) + MANUAL_POINT
    )
    if form == "offline":
        shown("body[data-offline=ready]")
        site.stop()
        firefox.navigate("about:blank")  # Marionette's refresh is a hard one, past the service worker
        firefox.navigate(site.url + MANUAL_POINT)
    assert shown("#point-result output[data-key=x]").text == "58354.0996"
    firefox.execute_script("location.hash = '#height?north=26.21&east=127.68'")
    assert shown("#height-result output[data-key=geoid]").text == "30.8315"

    firefox.execute_script("location.hash = '#file'")
    shown("#file-picker").send_keys(str(write("XY9.in", SAMPLE_IN.encode("cp932"))))
    shown("#file-actions a[download]").click()
    saved = tmp_path / "XY9.out"
    Wait(firefox, timeout=30).until(lambda _: saved.exists() and saved.stat().st_size)
    assert b"58354.0996 35106.9733 60.55" in saved.read_bytes()
