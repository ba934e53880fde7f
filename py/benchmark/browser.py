"""Times the page against proj4js, against cct, and against a lean page that only converts a point."""

import json
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import BrowserContext, Page, sync_playwright

from benchmark import files, samples
from benchmark.measuring import (
    BESSEL,
    READ_BACK,
    ZONE_IX,
    Row,
    check_agreement,
    medians,
    read_lines,
)
from sitebuild import assets, site
from sitebuild.commands import find_program
from sitebuild.server import make_server
from sitebuild.tools import NODE_MODULES, ROOT
from sokuchi.result import Floats

_POINT = "#point?from=tokyo:9&to=jgd2000:9&north=58000.071&east=35400.234"
_LEAN = """<script type="module">
new Worker("lean/worker.mjs", { type: "module" }).onmessage = () => (window.doneAt = performance.now());
</script>"""
_LEAN_WORKER = """import { loadPyodide } from "./pyodide.mjs";
const get = async (name) => (await fetch(name)).arrayBuffer();
const files = ["numpy.zip", "sokuchi.zip", "tky2jgd.grid"].map(get);
const [py, numpy, ours, grid] = await Promise.all([loadPyodide(), ...files]);
py.unpackArchive(numpy, "zip", { extractDir: "/library" });
py.unpackArchive(ours, "zip", { extractDir: "/library" });
py.FS.mkdir("/library/sokuchi/data");
py.FS.writeFile("/library/sokuchi/data/tky2jgd.grid", new Uint8Array(grid));
postMessage(py.runPython(`import sys; sys.path.insert(0, "/library"); import sokuchi
sokuchi.Transformer("tokyo:9", "jgd2000:9").transform(58000.071, 35400.234).north`));
"""
# Notes when the interface starts and when the first answer shows, and the longest task since `longest = 0`.
_WATCH = """
new MutationObserver(() => {
  if (document.querySelector("#point-result output")) window.doneAt ??= performance.now();
}).observe(document, { childList: true, subtree: true });
new PerformanceObserver((list) => {
  for (const task of list.getEntries()) window.longest = Math.max(window.longest ?? 0, task.duration);
}).observe({ type: "longtask" });
"""
# The page's own worker script and assets, with a handler of ours that runs Python there.
_OUR_ARRAYS = """async (code) => {
  if (!window.ask) {
    const blobs = await Promise.all(ENGINE_ASSETS.map(sokuchi.asset));
    const hook = `; const [load, handle] = [self.loadPyodide, onmessage];
      self.loadPyodide = async (options) => (self.py = await load(options));
      onmessage = (event) => event.data.code ? postMessage(py.runPython(event.data.code)) : handle(event);`;
    const worker = new Worker(address("text/javascript", blobs[0], "\\n", blobs[1], hook));
    window.ask = (message) => new Promise((done) => {
      worker.onmessage = ({ data }) => data.progress === undefined && done(data);
      worker.postMessage(message);
    });
    const points = ["points", await (await fetch("points.bin")).blob()];
    const assets = [...ENGINE_ASSETS.map((name, i) => [name, blobs[i]]), points];
    await ask({ id: 0, assets, offered: assets.map(([name]) => name) });
  }
  return ask({ code });
}"""
_TRANSFORM = """
import json, time, numpy, sokuchi
xy = numpy.frombuffer(sokuchi.grids.catalogue.fetch("points")).reshape(2, -1)
start = time.perf_counter()
result = sokuchi.Transformer("tokyo:9", "jgd2000:9").transform(*xy)
json.dumps([time.perf_counter() - start, result.north[::100].tolist(), result.east[::100].tolist()])
"""
_PROJ4JS = """async ([source, target]) => {
  if (!window.xy) {
    window.xy = new Float64Array(await (await fetch("points.bin")).arrayBuffer());
    proj4.nadgrid("grid", await (await fetch("tky2jgd.gsb")).arrayBuffer());
  }
  const count = xy.length / 2, north = new Float64Array(count), east = new Float64Array(count);
  const start = performance.now(), converter = proj4(source, target);
  for (let i = 0; i < count; i++) [east[i], north[i]] = converter.forward([xy[count + i], xy[i]]);
  const some = (values) => [...values.filter((_, i) => i % 100 === 0)];
  return JSON.stringify([(performance.now() - start) / 1000, some(north), some(east)]);
}"""


def _write_lean_page(root: Path) -> None:
    """Write a page without an interface that loads our runtime, library and grid, and converts one point."""
    shutil.copytree(NODE_MODULES / "pyodide", root / "lean")
    ours = assets.program(ROOT) | assets.grids((), ())[0]
    for name in ("python_stdlib.zip", "numpy.zip", "sokuchi.zip", "tky2jgd.grid"):
        (root / "lean" / name).write_bytes(ours[name])
    (root / "lean/worker.mjs").write_text(_LEAN_WORKER)
    (root / "lean.html").write_text(_LEAN)


@contextmanager
def served(folder: Path) -> Iterator[tuple[BrowserContext, str]]:
    """Serve our site, the lean page and the files for proj4js, and open a browser.

    Yield the browser context and the site's URL. The browser has a disk cache, as a user's has.
    """
    root = folder / "site"
    site.build(root)
    _write_lean_page(root)
    shutil.copy(NODE_MODULES / "proj4/dist/proj4.js", root)
    (root / "proj4.html").write_text('<script src="proj4.js"></script>')
    shutil.copy(folder / "tky2jgd.gsb", root)
    server = make_server(root)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with server, sync_playwright() as playwright:
        context = playwright.chromium.launch_persistent_context(
            folder / "profile", executable_path=find_program("chromium"), locale="en-US"
        )
        context.set_default_timeout(300_000)
        context.add_init_script(_WATCH)
        yield context, f"http://127.0.0.1:{server.server_port}/"
        context.close()
        server.shutdown()


def _time_opening(context: BrowserContext, url: str, interface_times: list[float]) -> float:
    """Open a page, and return the seconds until its first answer.

    For our own page, the seconds until the forms respond are appended to `interface_times`.
    """
    with context.new_page() as page:
        page.goto(url)
        page.wait_for_function("() => window.doneAt", polling=200)
        if "#" in url:
            interface_times.append(
                page.evaluate("performance.getEntriesByName('interface')[0].startTime") / 1000
            )
            page.wait_for_selector("body[data-offline=ready]" if url.startswith("http") else "body")
        return float(page.evaluate("doneAt")) / 1000


def _time_drop(page: Page, path: Path) -> float:
    """Choose a file in the page, and return the seconds until its download link appears.

    A large file is only previewed at first, so this clicks Convert when that button appears. The time
    includes both the preview and the conversion.
    """
    page.evaluate("document.getElementById('file-actions').replaceChildren()")
    start = time.perf_counter()
    page.set_input_files("#file-picker", path)
    page.evaluate(
        """() => new Promise((done) => {
            const actions = document.getElementById("file-actions");
            const look = () => actions.querySelector("a") ? done() : actions.querySelector("button")?.click();
            new MutationObserver((_, observer) => {
                if (actions.querySelector("a")) observer.disconnect();
                setTimeout(look);
            }).observe(actions, { childList: true });
            look();
        })"""
    )
    return time.perf_counter() - start


def _time_arrays(context: BrowserContext, home: str, page: Page) -> Row:
    """Time the conversion of arrays in the page's worker against proj4js, and check that both agree."""
    peer = context.new_page()
    peer.goto(home + "proj4.html")
    systems = [f"{ZONE_IX} {BESSEL} +nadgrids=grid", f"{ZONE_IX} +ellps=GRS80 +towgs84=0,0,0"]
    answers: dict[Page, Floats] = {}

    def timed(where: Page, script: str, argument: object) -> float:
        where.bring_to_front()
        seconds, *found = json.loads(where.evaluate(script, argument))
        answers[where] = np.array(found)
        return float(seconds)

    ours, theirs = medians(
        partial(timed, page, _OUR_ARRAYS, _TRANSFORM), partial(timed, peer, _PROJ4JS, systems)
    )
    check_agreement("proj4js", answers[page], answers[peer])
    peer.close()
    return Row("Arrays, forward, in the page's worker", ours, "proj4js", theirs, 3)


def measure(folder: Path, xy: Floats, grid: Path) -> Iterator[Row | str]:
    """Yield the page's timings for opening, dropped files and arrays, and the size of its first load."""
    paths = [samples.make(folder, name, xy) for name in ("points.in", "plain.csv")]
    cct = files.cct(paths[0], grid)
    cct_seconds = cct and medians(cct)[0]
    with served(folder) as (context, home):
        xy.tofile(folder / "site/points.bin")
        interface: list[float] = []
        ours, lean = medians(
            *(partial(_time_opening, context, home + url, interface) for url in (_POINT, "lean.html"))
        )
        yield Row("Opening, cached, to the first answer", ours, "lean page", lean, 1)
        yield f"The forms respond after {np.median(interface[1:]):.2f} s."
        (single,) = medians(
            partial(_time_opening, context, (folder / "site" / site.SINGLE_FILE).as_uri() + _POINT, [])
        )
        yield f"The single file gives its first answer after {single:.2f} s."

        page = context.new_page()
        page.goto(home + "#file?from=tokyo:9&to=jgd2000:9")
        page.wait_for_selector("body[data-offline=ready]")
        page.evaluate("longest = 0")
        for path in paths:
            (seconds,) = medians(partial(_time_drop, page, path))
            with page.expect_download() as download:
                page.click("#file-actions a")
            download.value.save_as(path.with_stem("page"))
            if cct_seconds:
                check_agreement(
                    "the page",
                    read_lines(path.with_stem("page")),
                    read_lines(paths[0].with_stem("cct")),
                    READ_BACK,
                )
                yield Row(f"`{path.suffix}` file, dropped on the page", seconds, "native cct", cct_seconds, 1)
        layer = samples.make(folder, "parcels.geojson", xy)
        yield f"In the page, the GeoJSON takes {_time_drop(page, layer):.1f} s."
        longest = page.evaluate("Math.round(longest)") or "under 50"
        yield f"The longest task on the main thread during these drops: {longest} ms (goal: 100)."

        first = page.evaluate(
            "[...PAGE_ASSETS, ...ENGINE_ASSETS].reduce((sum, n) => sum + site.assets[n].size, 0)"
        )
        size = (first + (folder / "site/index.html").stat().st_size) / 1e6
        yield f"Bytes before the first datum conversion: {size:.2f} MB (goal: 10)."
        yield _time_arrays(context, home, page)
