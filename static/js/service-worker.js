// Serves one release's page when there is no network. The build puts `release` and assets.js before this.
// The page reads its assets from the cache itself, by names that only this release's page knows.

const SHELLS = `sokuchi page ${HOME} `;
const SHELL_CACHE = SHELLS + Object.values(release.shell).join("");

async function keepEverything() {
  const [shell, assets] = await Promise.all([SHELL_CACHE, ASSET_CACHE].map((name) => caches.open(name)));
  for (const [file, integrity] of Object.entries(release.shell)) {
    if (await shell.match(HOME + file)) continue;
    const response = await fetch(HOME + file, { cache: "reload", integrity });
    // A copy, because a response that was redirected may not answer a navigation.
    await shell.put(HOME + file, new Response(await response.blob(), { headers: response.headers }));
  }
  for (const entry of Object.values(release.assets)) {
    if (!(await assets.match(HOME + entry.file)) && !(await obtain(entry)).kept) throw new Error("not kept");
  }
}

async function dropOtherReleases() {
  for (const name of await caches.keys()) {
    if (name.startsWith(SHELLS) && name !== SHELL_CACHE) await caches.delete(name);
  }
  const assets = await caches.open(ASSET_CACHE);
  const wanted = new Set(Object.values(release.assets).map((entry) => HOME + entry.file));
  for (const request of await assets.keys()) if (!wanted.has(request.url)) await assets.delete(request);
}

addEventListener("install", (event) => event.waitUntil(keepEverything()));
addEventListener("activate", (event) => event.waitUntil(dropOtherReleases()));

addEventListener("message", (event) => {
  if (event.data === "take over") return skipWaiting();
  const tell = (complete) => event.source.postMessage(complete);
  event.waitUntil(keepEverything().then(() => tell("complete"), () => tell("incomplete")));
});

addEventListener("fetch", (event) => {
  const file = event.request.url.split(/[?#]/)[0].slice(HOME.length) || "index.html";
  // A browser keeps its compiled WebAssembly only if that came by an address.
  if (event.request.url === `${HOME}${release.assets["pyodide.asm.wasm"].file}?kept`) {
    return event.respondWith(caches.match(HOME + file, { cacheName: ASSET_CACHE }).then((kept) => kept ?? Response.error()));
  }
  if (!Object.hasOwn(release.shell, file)) return;
  const kept = caches.match(HOME + file, { cacheName: SHELL_CACHE }).catch(() => undefined);
  event.respondWith(kept.then((response) => response ?? fetch(event.request)));
});
