// Fetching an asset once, shared by the page and the service worker. Every asset is gzipped, so
// unpacking it also checks its CRC; that works on plain HTTP too, where crypto.subtle does not exist.
// It is kept unpacked, so that a later visit has nothing to do.

const HOME = new URL("./", location.href).href;
const ASSET_CACHE = `sokuchi assets ${HOME}`;
const ATTEMPTS = 3;

async function unpack(stream, entry) {
  const blob = await new Response(stream.pipeThrough(new DecompressionStream("gzip"))).blob();
  if (blob.size !== entry.length) throw new Error("wrong length");
  return blob;
}

async function download(entry, attempt, onProgress) {
  const response = await fetch(HOME + entry.file, { cache: attempt ? "reload" : "default" });
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  const reader = response.body.getReader();
  const parts = [];
  for (let size = 0, part; !(part = await reader.read()).done; ) {
    parts.push(part.value);
    onProgress((size += part.value.length));
  }
  return new Blob(parts);
}

async function keep(cache, url, blob) {
  const type = url.includes(".wasm.") ? "application/wasm" : "application/octet-stream";
  await cache.put(url, new Response(blob, { headers: { "Content-Type": type } }));
  return blob;
}

// Resolves to the asset's content, and whether it is now kept for offline use.
async function obtain(entry, onProgress = () => {}) {
  const url = HOME + entry.file;
  let cache;
  try {
    cache = await caches.open(ASSET_CACHE);
    const kept = await (await cache.match(url))?.blob();
    if (kept?.size === entry.length) return { blob: kept, kept: true };
    if (kept) return { blob: await keep(cache, url, await unpack(kept.stream(), entry)), kept: true }; // as some releases keep it
  } catch {
    // Storage is denied, or what it held is damaged: the network will do.
  }
  for (let attempt = 0; ; attempt++) {
    try {
      const packed = await download(entry, attempt, onProgress);
      const blob = await unpack(packed.stream(), entry).catch(() => Promise.reject(new Error("damaged")));
      const kept = cache && (await keep(cache, url, blob).catch(() => false));
      return { blob, kept: Boolean(kept) };
    } catch (error) {
      if (attempt + 1 === ATTEMPTS) throw new Error(`${entry.file}: ${error.message}`);
    }
  }
}
