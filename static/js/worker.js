// Starts Pyodide and passes jobs to sokuchi.app.worker. The page appends the runtime to this script.

const BASE = "https://sokuchi.invalid/"; // never contacted: Pyodide's requests are answered from `blobs`
const blobs = new Map();
let python;

// Pyodide refuses a classic worker, and knows one by this function working.
self.importScripts = () => {
  throw new Error("no importScripts");
};
self.fetch = async (url) => {
  const name = String(url).slice(BASE.length).replace(/-.*\.whl$/, ".whl");
  const type = name.endsWith(".wasm") ? "application/wasm" : "application/octet-stream";
  return new Response(blobs.get(name), { status: blobs.has(name) ? 200 : 404, headers: { "Content-Type": type } });
};

async function start(offered) {
  // Pyodide only warns when WebAssembly will not start, and then waits for ever.
  console.warn = (cause) => cause instanceof Error && postMessage({ id: 0, fatal: String(cause) });
  const pyodide = await loadPyodide({ indexURL: BASE, packageBaseUrl: BASE, packages: ["numpy"] });
  pyodide.unpackArchive(await blobs.get("sokuchi.zip").arrayBuffer(), "zip", { extractDir: "/library" });
  pyodide.runPython("import sys; sys.path.insert(0, '/library')");
  python = pyodide.pyimport("sokuchi.app.worker").Worker(blobs, JSON.stringify(offered));
}

onmessage = async ({ data: { id, assets, offered, job, files } }) => {
  try {
    for (const [name, blob] of assets) blobs.set(name, blob);
    const reply = job ? python.run(job, files, (progress) => postMessage({ id, progress })) : await start(offered);
    postMessage({ id, reply });
  } catch (error) {
    postMessage({ id, fatal: String(error) });
  }
};
