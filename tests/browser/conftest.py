import os
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from browsing import Site, Visitor
from sitebuild import site as building
from sitebuild.commands import find_program


def required(kind, path):
    """Return the program's path. If it is missing, skip the test, or fail it in CI."""
    if not path or not Path(path).exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{kind} is not installed: put it on PATH")
    return path


@pytest.fixture(scope="session")
def firefox_path():
    return required("Firefox", find_program("firefox"))


@pytest.fixture(scope="session")
def webkit_driver_path():
    return required("WebKitWebDriver", find_program("webkit"))


@pytest.fixture(scope="session")
def xvfb_path():
    return required("Xvfb", find_program("xvfb"))


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        path = required("Chromium", find_program("chromium") or playwright.chromium.executable_path)
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "dist"
    building.build(folder)
    return folder


@pytest.fixture
def site(dist):
    served = Site(dist)
    yield served
    served.stop()


@pytest.fixture
def visit(browser):
    """Give a function that makes new visitors, and assert afterwards that none contacted another origin."""
    visitors = []

    def visit(home, **options):
        visitors.append(Visitor(browser, home, **options))
        return visitors[-1]

    yield visit
    for visitor in visitors:
        visitor.context.close()
        assert visitor.strangers == []


def _open_page(browser, dist):
    """Serve the site, and yield a visitor whose page is ready."""
    served = Site(dist)
    visitor = Visitor(browser, served.url, permissions=["clipboard-read", "clipboard-write"]).open()
    yield visitor
    visitor.context.close()
    served.stop()


@pytest.fixture(scope="session")
def shared_visitor(browser, dist):
    yield from _open_page(browser, dist)


@pytest.fixture(scope="module")
def collector(browser, dist):
    """Give a page to one module alone, whose tests may add grids to it."""
    yield from _open_page(browser, dist)


@pytest.fixture
def user(shared_visitor):
    """Give the page that most tests share, since starting Python takes seconds. It must log no error."""
    yield shared_visitor
    shared_visitor.tidy_up()
    shared_visitor.assert_clean()
