// Starts the two Pythons side by side: MicroPython for the interface, and Pyodide in a worker.

const PAGE_ASSETS = ["micropython.mjs", "micropython.wasm", "pyscript.mjs", "page.json"];
const ENGINE_ASSETS = [
  ...["worker.js", "pyodide.js", "pyodide.asm.wasm", "python_stdlib.zip", "pyodide-lock.json"],
  ...["numpy.zip", "sokuchi.zip", "tky2jgd.grid", "places.json"],
].filter((name) => name in site.assets);

const arrived = {};
function showProgress(name, size) {
  arrived[name] = size;
  const total = (amount) => [...PAGE_ASSETS, ...ENGINE_ASSETS].reduce((sum, each) => sum + amount(each), 0);
  // The last fifth stands for starting Python, which reports nothing.
  document.getElementById("loading").value = (0.8 * total((n) => arrived[n] ?? 0)) / total((n) => site.assets[n].size);
}

// A block is whole once the browser has come to the next.
async function embedded(name) {
  const block = () => document.getElementById(`asset:${name}`);
  while (document.readyState === "loading" && !block()?.nextElementSibling) await new Promise((go) => setTimeout(go, 5));
  const text = block()?.textContent;
  if (!text) throw new Error(`${name}: missing`);
  const packed = Uint8Array.fromBase64 ? new Response(Uint8Array.fromBase64(text)) : await fetch(`data:application/gzip;base64,${text}`);
  return { blob: await unpack(packed.body, site.assets[name]), kept: true };
}

// Once loaded, an asset stays with this page, so a later release cannot take it away.
const loaded = new Map();
sokuchi.allKept = true;
sokuchi.asset = (name) => {
  if (!loaded.has(name)) {
    const source = site.embedded ? embedded(name) : obtain(site.assets[name], (size) => showProgress(name, size));
    const done = ({ blob, kept }) => {
      sokuchi.allKept &&= kept;
      showProgress(name, site.assets[name].size);
      return blob;
    };
    loaded.set(name, source.then(done));
    source.catch(() => loaded.delete(name));
  }
  return loaded.get(name);
};

const address = (type, ...parts) => URL.createObjectURL(new Blob(parts, { type }));

sokuchi.module = async (name) => ({ ...(await import(address("text/javascript", await sokuchi.asset(name)))) });

function fail(error) {
  document.body.dataset.engine = "failed";
  document.getElementById("failure-cause").textContent = error.message;
}

// When the page is opened from disk, WebKit lets its worker read no Blob or File. A trial worker finds that out.
const workerReadsBlobs =
  location.protocol !== "file:" ||
  new Promise((resolve) => {
    const code = "new Blob(['x']).text().then(() => true, () => false).then(postMessage).then(close)";
    const trial = new Worker(address("text/javascript", code));
    trial.onmessage = trial.onerror = (event) => resolve(event.data === true);
  });

// Such a worker is sent the bytes instead. A file that has vanished goes as it is, so that the job reports it.
async function readableByWorker([name, blob]) {
  if (await workerReadsBlobs) return [name, blob];
  return [name, await blob.arrayBuffer().then((buffer) => new Uint8Array(buffer), () => blob)];
}

// Messages reach the worker in the order of these calls, however long their contents take to read.
let lastSent = Promise.resolve();
function send(receiver, message, assets = [], files = []) {
  return (lastSent = lastSent.catch(() => {}).then(async () => {
    message.assets = await Promise.all(assets.map(readableByWorker));
    message.files = await Promise.all(files.map((file) => readableByWorker([file.name, file])));
    const copies = [...message.assets, ...message.files].flatMap(([, content]) => content.buffer ?? []);
    receiver.postMessage(message, copies);
  }));
}

// Replaces the worker, if there is one: with no shared memory, that is the only way to stop a job.
let worker, tellUnderWay;
const engineUnderWay = new Promise((go) => (tellUnderWay = go));
const calls = new Map();
sokuchi.startEngine = () => {
  worker?.terminate();
  for (const call of calls.values()) call.resolve(["{}"]);
  calls.clear();
  document.body.dataset.engine = "loading";
  const [script, rest] = [ENGINE_ASSETS.slice(0, 2), ENGINE_ASSETS.slice(2)].map((names) => names.map(sokuchi.asset));
  const arrivals = Promise.all(rest);
  const started = Promise.all(script).then(([ours, runtime]) => {
    const own = (worker = new Worker(address("text/javascript", ours, "\n", runtime)));
    worker.onerror = (event) => calls.forEach((call) => call.reject(new Error(event.message ?? "worker failed")));
    worker.onmessage = ({ data: { id, progress, reply, fatal } }) => {
      if (progress !== undefined) return calls.get(id)?.onProgress(progress);
      fatal ? calls.get(id)?.reject(new Error(fatal)) : calls.get(id)?.resolve(reply);
      calls.delete(id);
    };
    // It starts on each as that comes.
    rest.forEach((asset, i) => asset.then((blob) => send(own, {}, [[ENGINE_ASSETS[i + 2], blob]]), () => {}));
    const wasm = navigator.serviceWorker?.controller && `${HOME}${site.assets["pyodide.asm.wasm"].file}?kept`;
    return post(0, { offered: Object.keys(site.assets), expected: ENGINE_ASSETS.slice(2), wasm: !site.embedded && wasm }, tellUnderWay);
  });
  sokuchi.engine = Promise.all([started, arrivals]);
  Promise.all([sokuchi.engine, page]).then(() => (document.body.dataset.engine = "ready"), fail);
};

const post = (id, message, onProgress, assets, files) =>
  new Promise((resolve, reject) => {
    calls.set(id, { resolve, reject, onProgress });
    send(worker, { id, ...message }, assets, files).catch(reject);
  });

let lastId = 0;
sokuchi.call = (job, files, assets, onProgress) => post(++lastId, { job }, onProgress, assets, files);

async function startPage() {
  const [runtime, wasm, pyscript, sources] = await Promise.all(PAGE_ASSETS.map(sokuchi.asset));
  // A worker needs this thread to get going, and the engine is the longer way.
  await Promise.race([engineUnderWay, new Promise((go) => setTimeout(go, 250))]);
  const { loadMicroPython } = await import(address("text/javascript", runtime));
  // PyScript reaches this through the import map.
  sokuchi.loadMicroPython = async (options) => {
    const python = await loadMicroPython({ ...options, url: address("application/wasm", wasm) });
    for (const [path, text] of Object.entries(JSON.parse(await sources.text()))) {
      python.FS.mkdirTree(`/${path}`.replace(/[^/]*$/, ""));
      python.FS.writeFile(`/${path}`, text);
    }
    return python;
  };
  await new Promise((resolve, reject) => {
    sokuchi.pageStarted = () => resolve(performance.mark("interface"));
    addEventListener("mpy:done", () => reject(new Error("the interface did not start")));
    import(address("text/javascript", pyscript)).catch(reject);
  });
}

// The grids that the user has added: IndexedDB's callbacks as one promise.
sokuchi.store = (method, ...values) =>
  new Promise((resolve, reject) => {
    const opening = indexedDB.open("sokuchi", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore("grids");
    opening.onerror = () => reject(opening.error);
    opening.onsuccess = () => {
      try {
        const transaction = opening.result.transaction("grids", method === "getAll" ? "readonly" : "readwrite");
        const request = transaction.objectStore("grids")[method](...values);
        transaction.oncomplete = () => resolve(request.result);
        transaction.onabort = () => reject(transaction.error);
      } catch (error) {
        reject(error);
      }
      opening.result.close();
    };
  });

ENGINE_ASSETS.forEach((name) => sokuchi.asset(name).catch(() => {})); // first, since the engine takes longest
let page = startPage();
sokuchi.startEngine();
document.getElementById("retry").onclick = () => {
  page = page.catch(startPage);
  sokuchi.startEngine();
  dispatchEvent(new Event("retry"));
};
