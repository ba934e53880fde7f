// Leaflet behind a few calls, so that page/maps.py need not cross into JavaScript for every point.

const POINT_STYLES = {
  ok: { radius: 4, color: "#fff", fillColor: "#0072b2" },
  marked: { radius: 5, color: "#000", fillColor: "#f0b400" },
  failed: { radius: 6, color: "#fff", fillColor: "#b3261e" },
};
const REGION_STYLES = { present: { color: "#0072b2" }, absent: { color: "#d55e00", dashArray: "4 3" } };

export function makeMap(element, css, onMove, onHover, onClick) {
  // A constructed sheet needs no entry in the Content-Security-Policy.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`@layer leaflet { ${css} }`);
  document.adoptedStyleSheets.push(sheet);

  const limits = { minZoom: 3, maxZoom: 15, maxBounds: [[5, 105], [58, 170]], zoomSnap: 0.25 };
  const map = L.map(element, { ...limits, attributionControl: false, preferCanvas: true });
  map.createPane("picture").style.zIndex = 300;
  L.control.scale({ imperial: false }).addTo(map);
  const lines = L.layerGroup().addTo(map);
  const points = L.featureGroup().addTo(map);
  let picture;
  const home = () => map.fitBounds([[24, 123], [45.6, 146]], { animate: false });
  home();
  map.on("moveend", () => onMove());
  // As text: MicroPython would take a whole number for an int.
  map.on("mousemove", ({ latlng }) => onHover(String(latlng.lat), String(latlng.lng)));
  map.on("click", ({ latlng }) => onClick(String(latlng.lat), String(latlng.lng)));

  return {
    home,
    resized: () => map.invalidateSize({ animate: false }),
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
      for (const { kind, points: path, label } of JSON.parse(linesJson)) {
        if (kind in REGION_STYLES) {
          L.polygon(path, { ...REGION_STYLES[kind], weight: 1.5, fillOpacity: 0.18, interactive: false }).addTo(lines);
          continue;
        }
        const style = kind === "axis" ? { color: "#c2410c", weight: 1.5, dashArray: "6 4" } : { color: "#7c8b9966", weight: 1 };
        L.polyline(path, { ...style, interactive: false }).addTo(lines);
        const html = Object.assign(document.createElement("span"), { textContent: label });
        const icon = L.divIcon({ html, className: `map-label ${kind}`, iconSize: null });
        L.marker(path[0], { icon, interactive: false, keyboard: false }).addTo(lines);
      }
    },
    mark(json, follow) {
      points.clearLayers();
      for (const [kind, positions] of JSON.parse(json).flatMap(Object.entries)) {
        const style = { ...POINT_STYLES[kind], weight: 1, fillOpacity: 0.9, interactive: false };
        for (const position of positions) L.circleMarker(position, style).addTo(points);
      }
      if (follow && points.getLayers().length) map.fitBounds(points.getBounds(), { maxZoom: 7.5, padding: [24, 24], animate: false });
    },
  };
}
