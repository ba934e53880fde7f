"""The page works offline: when hosted, when installed, and as one file."""

import json
import shutil
import threading

import pytest
from playwright.sync_api import expect

from browsing import MANUAL_POINT, Site
from converting import EACH_FORMAT
from helpers import ROOT, made_up_tohoku
from sitebuild import site as building


def test_everything_works_with_the_server_stopped(visit, site):
    user = visit(site.url).open()
    user.offline_state("ready")
    assert sorted(site.assets_asked()) == sorted(
        path.name.rsplit(".", 2)[0] for path in (site.folder / "assets").iterdir()
    )
    user.assert_clean()

    site.requests.clear()
    user.page.reload()
    user.ready().offline_state("ready")
    assert site.assets_asked() == []

    site.stop()
    user.page.reload()
    user.ready().does_the_three_jobs()
    for name in ("a.xlsx", "parcels.zip"):  # their libraries are loaded only now
        assert user.convert({name: EACH_FORMAT[name][0]})[1].startswith(b"PK")
    user.offline_state("ready")


def answering_persistence(answer, user_agent="Chrome/156"):
    """Return a script that gives this answer to requests for persistent storage, and counts them."""
    return f"""window.requests = 0;
    Object.defineProperty(navigator, "userAgent", {{ value: "{user_agent}" }});
    navigator.storage.persisted = async () => false;
    navigator.storage.persist = async () => (window.requests++, {answer});"""


@pytest.mark.parametrize("answer", ["true", "false", "Promise.reject(new TypeError())"])
def test_it_asks_for_persistent_storage_and_promises_only_what_is_granted(answer, visit, site):
    user = visit(site.url, script=answering_persistence(answer)).open("#grids")
    user.offline_state("ready")
    is_granted = answer == "true"
    expect(user.page.get_by_text("keeps the grids that you add until")).to_be_visible(visible=is_granted)
    expect(user.page.get_by_text("after seven days without a visit")).to_be_visible(visible=not is_granted)
    expect(user.page.get_by_text("until the browser clears its storage")).to_be_visible(
        visible=not is_granted
    )
    assert user.page.evaluate("requests") == 1
    user.assert_clean()


def test_a_browser_that_would_prompt_is_asked_only_when_a_grid_is_added(visit, site):
    user = visit(site.url, script=answering_persistence("true", "Firefox/153")).open("#grids")
    expect(user.page.locator("body")).to_have_attribute("data-storage", "best-effort")
    assert user.page.evaluate("requests") == 0
    user.drop({"tohoku.par": made_up_tohoku()})
    expect(user.page.locator("body")).to_have_attribute("data-storage", "persistent")


def test_it_can_be_installed(user, site):
    manifest = user.context.new_cdp_session(user.page).send("Page.getAppManifest")
    assert manifest["errors"] == []
    assert all((site.folder / icon["src"]).is_file() for icon in json.loads(manifest["data"])["icons"])


def test_a_conversion_does_not_wait_for_the_geoid(visit, site):
    go_on = threading.Event()
    site.tamper = lambda path, data: data if "jpgeo" not in path or go_on.wait(60) else None
    user = visit(site.url).open(MANUAL_POINT)
    expect(user.value("point", "x")).to_have_text("58354.0996")
    user.offline_state("preparing")
    go_on.set()
    user.offline_state("ready")


def test_the_single_file_works_from_disk(visit, dist, tmp_path):
    single = shutil.copy(dist / "sokuchi.html", tmp_path / "測地 tool.html")
    assert single.stat().st_size <= 20_000_000
    user = visit(single.as_uri(), offline=True).open()
    user.does_the_three_jobs()
    assert user.convert({"a.xlsx": EACH_FORMAT["a.xlsx"][0]})[1].startswith(b"PK")
    user.drop({"tohoku.par": made_up_tohoku()})
    expect(user.page.locator("#news")).to_contain_text("Added tohoku")
    user.assert_clean()


@pytest.mark.parametrize("form", ["hosted", "single"])
def test_the_policy_lets_the_page_reach_no_other_origin(form, visit, site, dist):
    other = Site(dist)
    user = visit(site.url if form == "hosted" else (dist / "sokuchi.html").as_uri()).open()
    outcomes = user.page.evaluate(
        """url => Promise.all([
            fetch(url, { mode: "no-cors" }).then(() => "sent", () => "blocked"),
            import(url).then(() => "sent", () => "blocked"),
            new Promise((done) => Object.assign(new Image(), { src: url, onerror: () => done("blocked") })),
            new Promise((done) => {
                const code = `fetch("${url}", { mode: "no-cors" })
                    .then(() => "sent", () => "blocked").then(postMessage)`;
                new Worker(URL.createObjectURL(new Blob([code]))).onmessage = (event) => done(event.data);
            }),
        ])""",
        other.url,
    )
    other.stop()
    assert (outcomes, other.requests) == (["blocked"] * 4, [])
    user.strangers.clear()


def test_an_update_is_offered_and_fetches_only_our_code(visit, site, tmp_path):
    source = tmp_path / "next"
    for folder in ("py", "static"):
        shutil.copytree(ROOT / folder, source / folder)
    shutil.copy(ROOT / "index.html", source)
    (source / "py/sokuchi/version.py").write_text('__version__ = "99.0"\n')
    building.build(tmp_path / "dist", source=source)

    def version(visitor):
        return visitor.convert({"a.in": "58000.071 35400.234\n"})[1].split()[4]

    user = visit(site.url).open()
    user.offline_state("ready")
    old = version(user)
    site.folder = tmp_path / "dist"
    site.requests.clear()
    user.page.reload()
    expect(user.page.locator("#update")).to_be_visible()
    assert site.assets_asked() == ["sokuchi.zip"]
    # A map that is still being drawn is no job to ask about.
    user.ready().page.evaluate(
        """() => {
            const call = sokuchi.call;
            sokuchi.call = (job, ...rest) =>
                JSON.parse(job).job === "map" ? new Promise(() => (window.held = true)) : call(job, ...rest);
        }"""
    )
    assert version(user) == old != b"99.0"
    user.page.wait_for_function("() => window.held")

    with user.page.expect_navigation():
        user.page.get_by_role("button", name="Update now").click()
    assert version(user.ready()) == b"99.0"
    expect(user.page.locator("#update")).to_be_hidden()
    user.assert_clean()
    site.stop()
    user.page.reload()
    assert version(user.ready()) == b"99.0"


def test_a_truncated_grid_is_fetched_again(visit, site):
    site.tamper = lambda path, data: (
        data[:-999] if "tky2jgd" in path and site.requests.count(path) == 1 else data
    )
    user = visit(site.url).open(MANUAL_POINT)
    expect(user.value("point", "x")).to_have_text("58354.0996")
    assert site.assets_asked().count("tky2jgd.grid") == 2


@pytest.mark.parametrize("asset", ["tky2jgd", "micropython.wasm"])
def test_a_failed_start_says_why_and_can_be_retried(asset, visit, site):
    site.tamper = lambda path, data: data[: len(data) // 2] if asset in path else data
    user = visit(site.url)
    user.page.goto(site.url + MANUAL_POINT)
    expect(user.page.locator("#failure")).to_be_visible()
    expect(user.page.locator("#failure-cause")).to_contain_text("damaged")
    site.tamper = lambda path, data: data
    user.page.get_by_role("button", name="Try again").click()
    expect(user.value("point", "x")).to_have_text("58354.0996")
    user.offline_state("ready")


def test_a_damaged_copy_in_the_cache_is_replaced(visit, site):
    user = visit(site.url).open()
    user.offline_state("ready")
    user.page.evaluate(
        """async () => {
            const cache = await caches.open(ASSET_CACHE);
            await cache.put(HOME + site.assets["jpgeo2024.grid"].file, new Response("rot"));
        }"""
    )
    site.requests.clear()
    user.page.reload()
    user.ready().offline_state("ready")
    assert site.assets_asked() == ["jpgeo2024.grid"]


def test_a_missing_part_is_not_called_ready(visit, site):
    site.tamper = lambda path, data: None if "openpyxl" in path else data
    visit(site.url).open().offline_state("incomplete")


FULL = """const full = () => new DOMException("full", "QuotaExceededError");
Cache.prototype.put = () => Promise.reject(full());
IDBObjectStore.prototype.put = () => { throw full(); };"""
DENIED = """for (const name of ["caches", "indexedDB", "localStorage"])
Object.defineProperty(window, name, { get() { throw new DOMException("denied", "SecurityError"); } });"""


@pytest.mark.parametrize("script", [FULL, DENIED], ids=["full", "denied"])
def test_without_storage_it_works_online_and_says_so(script, visit, site):
    user = visit(site.url, script=script).open()
    user.does_the_three_jobs()
    expect(user.page.locator("#offline")).to_contain_text("Works online only")
    user.drop({"tohoku.par": made_up_tohoku()})
    expect(user.page.locator("#news")).to_contain_text("only until you close this page")
    assert set(user.errors) <= {"denied"}  # PyScript opens a database of its own, which we do not use
