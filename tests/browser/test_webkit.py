"""The main jobs in WebKit, the engine of Safari. Selenium drives WebKitGTK on a virtual display."""

import io
import os
import subprocess

import openpyxl
import pytest
from selenium import webdriver
from selenium.common import StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from browsing import MANUAL_POINT
from helpers import SAMPLE_IN, made_up_tohoku

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

READ_LINK = """const [link, done] = arguments;
fetch(link.href).then((reply) => reply.arrayBuffer()).then((data) => done([...new Uint8Array(data)]));"""


@pytest.fixture(scope="module")
def display(xvfb_path):
    """Xvfb chooses a free display, and prints its number once it is ready."""
    command = [xvfb_path, "-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield ":" + server.stdout.readline().strip()
        server.terminate()


@pytest.fixture
def webkit(webkit_driver_path, display, tmp_path):
    environment = os.environ | {"DISPLAY": display, "HOME": str(tmp_path), "LC_ALL": "C.UTF-8"}
    driver = webdriver.WebKitGTK(service=webdriver.WebKitGTKService(webkit_driver_path, env=environment))
    yield driver
    driver.quit()


def shown(webkit, selector):
    wait = WebDriverWait(webkit, 90)
    return wait.until(lambda _: webkit.find_elements(By.CSS_SELECTOR, selector), f"no {selector}")[0]


def assert_text_appears(webkit, selector, text):
    wait = WebDriverWait(webkit, 90, ignored_exceptions=[StaleElementReferenceException])
    wait.until(
        lambda _: text in webkit.find_element(By.CSS_SELECTOR, selector).text, f"no {text} in {selector}"
    )


def converted(webkit, path, output_name):
    """Choose a file in the File screen, and return the bytes that its download link holds."""
    shown(webkit, "#file-picker").send_keys(str(path))
    link = shown(webkit, f'#file-actions a[download^="{output_name}"]')
    return bytes(webkit.execute_async_script(READ_LINK, link))


@pytest.mark.parametrize("form", ["hosted", "single"])
def test_webkit_converts_points_heights_and_files_and_adds_a_grid(form, webkit, site, write):
    home = (site.folder / "sokuchi.html").as_uri() if form == "single" else site.url
    webkit.get(home + MANUAL_POINT)
    assert_text_appears(webkit, "#point-result output[data-key=x]", "58354.0996")
    webkit.execute_script("location.hash = '#height?north=26.21&east=127.68'")
    assert_text_appears(webkit, "#height-result output[data-key=geoid]", "30.8315")

    webkit.execute_script("location.hash = '#file?from=tokyo:9&to=jgd2000:9'")
    text = converted(webkit, write("座標.in", SAMPLE_IN.encode("cp932")), "座標.out")
    assert b"58354.0996 35106.9733 60.55" in text

    workbook, saved = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["点名", "X", "Y"])
    workbook.active.append(["A", 58000.071, 35400.234])
    workbook.save(saved)
    result = openpyxl.load_workbook(
        io.BytesIO(converted(webkit, write("book.xlsx", saved.getvalue()), "book"))
    )
    assert [cell.value for cell in result.active[2][1:3]] == pytest.approx([58354.0996, 35106.9733], abs=6e-4)

    shown(webkit, "#file-picker").send_keys(str(write("tohoku.par", made_up_tohoku())))
    assert_text_appears(webkit, "#news", "Added tohoku")
    # An automated WebKit is a private window, which stores no Blobs. The page must not promise otherwise.
    assert_text_appears(webkit, "#news", "only until you close this page")
    webkit.execute_script("location.hash = '#point?from=jgd2000&to=jgd2011&north=38.26&east=140.87'")
    assert_text_appears(webkit, "#point-result output[data-key=latitude]", "38°15′35.97000″")
