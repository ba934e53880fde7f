"""A test server for the built site under a sub-path, and a browser user who visits it."""

import base64
import contextlib
import io
import threading
from pathlib import Path

import pypdf
from playwright.sync_api import expect

from sitebuild.server import Handler, make_server

SUB_PATH = "/tools/sokuchi/"
MANUAL_POINT = "#point?from=tokyo:9&to=jgd2000:9&north=58000.071&east=35400.234"
PATIENCE = 60_000  # milliseconds to wait for the page
A4 = (595, 842)
expect.set_options(timeout=PATIENCE)


class Site:
    """Serves a built site on loopback.

    `requests` lists the paths asked for. `tamper(path, data)` may change a reply, or return None for a 404.
    """

    def __init__(self, folder):
        self.folder, self.requests, self.tamper = folder, [], lambda path, data: data
        site = self

        class Serving(Handler):
            def do_GET(self):
                name = self.path.partition("?")[0].removeprefix(SUB_PATH) or "index.html"
                site.requests.append(name)
                path = site.folder / name
                data = site.tamper(name, path.read_bytes()) if name[0] != "/" and path.is_file() else None
                with contextlib.suppress(ConnectionError):
                    if data is None:
                        return self.send_error(404)
                    self.send_response(200)
                    self.send_header("Content-Type", self.guess_type(name))
                    self.send_header("Content-Length", str(len(data)))
                    self.end_headers()
                    self.wfile.write(data)
                return None

        self._server = make_server(folder, handler=Serving)
        self.url = f"http://127.0.0.1:{self._server.server_port}{SUB_PATH}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()

    def assets_asked(self):
        """Return the names of the requested assets, without their hashes."""
        return [
            name.removeprefix("assets/").rsplit(".", 2)[0]
            for name in self.requests
            if name.startswith("assets/")
        ]


class Visitor:
    """A page in a fresh profile.

    `errors` collects console errors, and `strangers` collects requests to anywhere but `home`.
    """

    def __init__(self, browser, home, script=None, **options):
        self.home, self.errors, self.strangers = home, [], []
        self.context = browser.new_context(**({"locale": "en-US"} | options))
        self.context.set_default_timeout(PATIENCE)
        if script:
            self.context.add_init_script(script)
        allowed = (home, "blob:", "data:")

        def note_request(request):
            if not request.url.startswith(allowed):
                self.strangers.append(request.url)

        self.context.on("request", note_request)
        self.page = self.context.new_page()
        self.page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))

    def open(self, fragment=""):
        self.page.goto(self.home + fragment)
        return self.ready()

    def ready(self):
        """Wait until the worker has started, and return this visitor."""
        expect(self.page.locator("body")).to_have_attribute("data-engine", "ready")
        return self

    def offline_state(self, state):
        """Wait until the page reports this state of offline readiness."""
        expect(self.page.locator("body")).to_have_attribute("data-offline", state)

    def go(self, fragment):
        """Change the address after # without reloading the page."""
        self.page.evaluate("fragment => location.hash = fragment", fragment)

    def control(self, form, name):
        return self.page.locator(f"#{form}-form [name={name}]")

    def value(self, form, key):
        """Return the locator of one value in a form's result."""
        return self.page.locator(f"#{form}-result output[data-key={key}]")

    def result(self, form):
        return self.page.locator(f"#{form}-result")

    def drop(self, files):
        """Drop files, given as contents by name, on the footer, which is not a drop area."""
        encoded = {
            name: base64.b64encode(d.encode() if isinstance(d, str) else d).decode()
            for name, d in files.items()
        }
        transfer = self.page.evaluate_handle(
            """files => {
                const transfer = new DataTransfer();
                for (const [name, data] of Object.entries(files))
                    transfer.items.add(new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], name));
                return transfer;
            }""",
            encoded,
        )
        self.page.dispatch_event("footer", "drop", {"dataTransfer": transfer})

    def download(self, label="Download", within="main"):
        """Click the first visible download link with this label, and return the file's name and bytes."""
        with self.page.expect_download() as started:
            self.page.locator(f"{within} a[download]:visible", has_text=label).first.click()
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    def convert(self, files, source="tokyo:9", target="jgd2000:9"):
        """Choose the systems, drop the files, and return the name and bytes of the download."""
        self.go(f"#file?from={source}&to={target}")
        expect(self.control("file", "target_datum")).to_have_value(target.partition(":")[0])
        self.drop(files)
        expect(self.page.locator("#file-names")).to_contain_text(next(iter(files)))
        return self.download()

    def does_the_three_jobs(self):
        """Convert a point and a file, look up a geoid height, and check all three results."""
        self.go(MANUAL_POINT)
        expect(self.value("point", "x")).to_have_text("58354.0996")
        assert b"58354.0996 35106.9733" in self.convert({"a.in": "58000.071 35400.234\n"})[1]
        self.go("#height?north=360615.8184&east=1400507.3140")
        expect(self.value("height", "geoid")).to_have_text("40.2920")

    def tidy_up(self):
        """Reset the window size, the colour scheme and the folded sections for the next test."""
        self.page.set_viewport_size({"width": 1280, "height": 720})
        self.page.emulate_media(color_scheme="light")
        self.page.evaluate("document.querySelectorAll('main details').forEach((part) => (part.open = false))")

    def assert_clean(self):
        """Assert that there were no console errors and no requests to other origins."""
        errors, self.errors = self.errors, []
        assert not errors + self.strangers, errors + self.strangers


def printed(user, html):
    """Print an HTML document to PDF, assert that nothing overflows, and return each page's size in points."""
    page = user.context.new_page()
    page.set_content(html.decode())
    pages = pypdf.PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    overflows = page.evaluate(
        "[...document.querySelectorAll('section')].some((s) => s.scrollWidth > s.clientWidth)"
    )
    page.close()
    assert not overflows
    return [(round(page.mediabox.width), round(page.mediabox.height)) for page in pages]
