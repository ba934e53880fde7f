// Leaflet behind a few calls, so that page/maps.py need not cross into JavaScript for every point.

const POINT_STYLES = {
  ok: { radius: 4, color: "#fff", fillColor: "#0072b2" },
  marked: { radius: 5, color: "#000", fillColor: "#f0b400" },
  failed: { radius: 6, color: "#fff", fillColor: "#b3261e" },
};
const BORDER_STYLES = { prefecture: { color: "#6b7885", weight: 0.8 }, zone: { color: "#8a5fb0", weight: 1.8 } };
const REGION_STYLES = { present: { color: "#0072b2" }, absent: { color: "#d55e00", dashArray: "4 3" } };

export function makeMap(element, css, onMove, onHover, onClick) {
  // A constructed sheet needs no entry in the Content-Security-Policy.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`@layer leaflet { ${css} }`);
  document.adoptedStyleSheets.push(sheet);

  const limits = { minZoom: 3, maxZoom: 19, maxBounds: [[5, 105], [58, 170]], zoomSnap: 0.25 };
  const map = L.map(element, { ...limits, attributionControl: false, preferCanvas: true });
  map.createPane("picture").style.zIndex = 300;
  L.control.scale({ imperial: false }).addTo(map);
  const borders = L.layerGroup().addTo(map);
  const lines = L.layerGroup().addTo(map);
  const points = L.featureGroup().addTo(map);
  let picture;
  const home = () => map.fitBounds([[24, 123], [45.6, 146]], { animate: false });
  home();
  // The result beside it comes and goes. Without a size, its view is hidden.
  let framed;
  const frame = () => map.fitBounds(points.getBounds(), { maxZoom: framed, padding: [32, 32], animate: false });
  map.on("dragstart", () => (framed = null));
  new ResizeObserver(() => {
    if (!element.offsetWidth) return;
    map.invalidateSize({ animate: false });
    if (framed) frame();
  }).observe(element);
  const label = (position, text, kind) => {
    const html = Object.assign(document.createElement("span"), { textContent: text });
    const icon = L.divIcon({ html, className: `map-label ${kind}`, iconSize: null });
    L.marker(position, { icon, interactive: false, keyboard: false }).addTo(lines);
  };
  map.on("moveend", () => onMove());
  // As text: MicroPython would take a whole number for an int.
  map.on("mousemove", ({ latlng }) => onHover(String(latlng.lat), String(latlng.lng)));
  map.on("click", ({ latlng }) => onClick(String(latlng.lat), String(latlng.lng)));

  return {
    home,
    resized: () => map.invalidateSize({ animate: false }),
    async outline(blob) {
      for (const [kind, paths] of Object.entries(JSON.parse(await blob.text()))) {
        L.polyline(paths, { ...BORDER_STYLES[kind], interactive: false }).addTo(borders);
      }
    },
    view() {
      const box = map.getBounds();
      const { x: width, y: height } = map.getSize();
      return JSON.stringify({ south: box.getSouth(), north: box.getNorth(), west: box.getWest(), east: box.getEast(), width, height });
    },
    show(blob, view, linesJson) {
      const { south, north, west, east } = JSON.parse(view);
      const old = picture;
      const url = URL.createObjectURL(blob);
      picture = L.imageOverlay(url, [[south, west], [north, east]], { pane: "picture" }).addTo(map);
      picture.once("load error", () => {
        old?.remove();
        URL.revokeObjectURL(url);
      });
      lines.clearLayers();
      for (const { kind, points: path, label: text, names } of JSON.parse(linesJson)) {
        if (names) {
          label(path[0], `${names[document.documentElement.lang]} ${text}`.trim(), kind);
          continue;
        }
        if (kind in REGION_STYLES) {
          L.polygon(path, { ...REGION_STYLES[kind], weight: 1.5, fillOpacity: 0.18, interactive: false }).addTo(lines);
          continue;
        }
        const style = kind === "axis" ? { color: "#c2410c", weight: 1.5, dashArray: "6 4" } : { color: "#7c8b9966", weight: 1 };
        L.polyline(path, { ...style, interactive: false }).addTo(lines);
        label(path[0], text, kind);
      }
    },
    async mark(blobs, follow) {
      const parts = await Promise.all(blobs.map(async (blob) => JSON.parse(await blob.text())));
      points.clearLayers();
      const counts = { dots: 0, lines: 0, polygons: 0 };
      for (const { paths = [], ...dots } of parts) {
        for (const [kind, path] of paths) {
          const isRing = path.length > 3 && String(path[0]) === String(path.at(-1));
          const style = { color: POINT_STYLES[kind].fillColor, weight: 1.5, fillOpacity: 0.12, interactive: false };
          (isRing ? L.polygon : L.polyline)(path, style).addTo(points);
          counts[isRing ? "polygons" : "lines"]++;
        }
        for (const [kind, positions] of Object.entries(dots)) {
          const style = { ...POINT_STYLES[kind], weight: 1, fillOpacity: 0.9, interactive: false };
          for (const position of positions) L.circleMarker(position, style).addTo(points);
          counts.dots += positions.length;
        }
      }
      Object.assign(element.dataset, counts);
      // One point is shown with the prefectures round it; more, as large as they go.
      const isOne = counts.dots === 1 && !counts.lines && !counts.polygons;
      framed = follow && points.getLayers().length ? (isOne ? 8.5 : 18) : null;
      if (framed) frame();
    },
  };
}
