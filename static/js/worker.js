// Starts Pyodide and passes jobs to sokuchi.app.worker. The page appends the runtime to this script.

const BASE = "https://sokuchi.invalid/"; // never contacted: Pyodide's requests are answered from `contents`
const contents = new Map(); // each asset's Blob, or its bytes where this worker cannot read Blobs
const arrivals = new EventTarget();
const fromTheSite = self.fetch.bind(self);
let python;

async function asset(name) {
  if (!contents.has(name)) await new Promise((go) => arrivals.addEventListener(name, go));
  return contents.get(name);
}

// Pyodide refuses a classic worker, and knows one by this function working.
self.importScripts = () => {
  throw new Error("no importScripts");
};

// Our zips are stored, not deflated, so each file is a slice. Python's zipfile takes ten times as long.
function extract(files, buffer) {
  const [view, names] = [new DataView(buffer), new TextDecoder()];
  for (let place = 0, folder; view.getUint32(place, true) === 0x04034b50; ) {
    const [size, start] = [view.getUint32(place + 22, true), place + 30 + view.getUint16(place + 26, true)];
    const path = `/library/${names.decode(new Uint8Array(buffer, place + 30, start - place - 30))}`;
    if (folder !== (folder = path.slice(0, path.lastIndexOf("/")))) files.mkdirTree(folder);
    files.writeFile(path, new Uint8Array(buffer, start, size), { canOwn: true });
    place = start + size;
  }
}

async function start({ offered, expected = [], wasm }) {
  postMessage({ id: 0, progress: 0 });
  self.fetch = async (url) => {
    const name = String(url).slice(BASE.length);
    const isWasm = name.endsWith(".wasm");
    const kept = isWasm && wasm && (await fromTheSite(wasm).catch(() => null));
    if (kept && kept.headers.get("Content-Type") === "application/wasm") return kept;
    return new Response(await asset(name), { headers: { "Content-Type": isWasm ? "application/wasm" : "" } });
  };
  // Pyodide only warns when WebAssembly will not start, and then waits for ever.
  console.warn = (cause) => cause instanceof Error && postMessage({ id: 0, fatal: String(cause) });
  const libraries = ["numpy.zip", "sokuchi.zip"].map(async (name) => new Response(await asset(name)).arrayBuffer());
  const pyodide = await loadPyodide({ indexURL: BASE, packageBaseUrl: BASE });
  for (const library of libraries) extract(pyodide.FS, await library);
  await Promise.all(expected.map(asset));
  pyodide.runPython("import sys; sys.path.insert(0, '/library')");
  python = pyodide.pyimport("sokuchi.app.worker").Worker(contents, JSON.stringify(offered));
}

onmessage = async ({ data }) => {
  const { id, assets, job, files } = data;
  for (const [name, content] of assets) {
    contents.set(name, content);
    arrivals.dispatchEvent(new Event(name));
  }
  if (id === undefined) return;
  try {
    const reply = job ? python.run(job, files, (progress) => postMessage({ id, progress })) : await start(data);
    postMessage({ id, reply });
  } catch (error) {
    postMessage({ id, fatal: String(error) });
  }
};
