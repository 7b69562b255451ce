// Greedy placement of non-overlapping labels, and the lines of latitude and longitude.

const KM_PER_DEGREE = 111.2;
const LINE_HEIGHT = 14;

// Each marker is {x, y, radius, lines, kind}, most important first. A label that does not fit is
// left out. If possible, labels also avoid the `routes`, which are pairs of points.
function mapLabels(markers, routes, width, height) {
  const box = ({ x, y, radius }) => [x - radius, y - radius, x + radius, y + radius];
  const markerBoxes = markers.map(box),
    taken = [];
  const routeBoxes = routes.flatMap(([[x1, y1], [x2, y2]]) =>
    Array.from({ length: 19 }, (_, at) =>
      box({ x: x1 + ((x2 - x1) * (at + 1)) / 20, y: y1 + ((y2 - y1) * (at + 1)) / 20, radius: 1 }),
    ),
  );
  const overlaps = (a) => (b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const inside = (a) => a[0] >= 0 && a[1] >= 0 && a[2] <= width && a[3] <= height;
  return markers.map(({ x, y, radius, lines, kind }) => {
    const required = lines.length > 1,
      shown = lines.map((line, at) => shortened(line, 170, !at));
    const w = maxOf(shown.map((line, at) => textWidth(line, !at))),
      h = LINE_HEIGHT * shown.length,
      r = radius + 3,
      d = radius;
    const corners = [
      [r, -h / 2],
      [-r - w, -h / 2],
      [-w / 2, -r - h],
      [-w / 2, r],
      [d, -d - h],
      [d, d],
      [-d - w, -d - h],
      [-d - w, d],
    ];
    const boxes = corners
      .map(([dx, dy]) => [x + dx, y + dy, x + dx + w, y + dy + h])
      .filter(inside);
    const clear = boxes.filter((each) => !taken.some(overlaps(each)));
    const free = clear.filter((each) => !markerBoxes.some(overlaps(each)));
    const found =
      free.find((each) => !routeBoxes.some(overlaps(each))) ??
      free[0] ??
      (required ? (clear[0] ?? boxes[0]) : null);
    if (!found) return null;
    taken.push([found[0] - 4, found[1] - 1, found[2] + 4, found[3] + 1]);
    const [anchor, start] =
      found[2] <= x ? ["end", found[2]] : found[0] >= x ? ["start", found[0]] : ["middle", x];
    return svg(
      "text",
      { class: `label ${kind} ${required ? "detailed" : ""}`, "text-anchor": anchor },
      shown.map((line, at) =>
        svg("tspan", { x: start, y: found[1] + 11 + LINE_HEIGHT * at }, line),
      ),
    );
  });
}

// The smallest of 1, 2, 5, 10, 20 … that is at least `amount`.
function roundStep(amount) {
  const power = 10 ** Math.floor(Math.log10(amount));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= amount);
}

function graticule({ squeeze }, camera) {
  const { width, height, scale } = camera,
    step = roundStep(90 / scale);
  const [west, north] = camera.toWorld(0, 0),
    [east, south] = camera.toWorld(width, height);
  const multiples = (from, to) => {
    const first = Math.ceil(from / step);
    return Array.from(
      { length: Math.max(0, Math.floor(to / step) - first + 1) },
      (_, at) => (first + at) * step,
    );
  };
  const degrees = (angle, plus, minus) =>
    `${+Math.abs(angle).toFixed(4)}°${angle > 0 ? plus : angle < 0 ? minus : ""}`;
  const km = roundStep((50 / scale) * KM_PER_DEGREE),
    length = (km / KM_PER_DEGREE) * scale;
  return svg(
    "g",
    { class: "graticule" },
    multiples(west / squeeze, east / squeeze).map((longitude) => {
      const [x] = camera.toScreen([longitude * squeeze, 0]),
        wrapped = longitude - 360 * Math.round(longitude / 360);
      return [
        svg("path", { d: `M${x} 0V${height}` }),
        x > 40 && x < width - 40 && svg("text", { x: x + 3, y: 12 }, degrees(wrapped, "E", "W")),
      ];
    }),
    multiples(Math.max(-90, -south), Math.min(90, -north)).map((latitude) => {
      const [, y] = camera.toScreen([0, -latitude]);
      return [
        svg("path", { d: `M0 ${y}H${width}` }),
        y > 14 && svg("text", { x: 3, y: y - 3 }, degrees(latitude, "N", "S")),
      ];
    }),
    svg("path", { class: "scale", d: `M${width - 12} ${height - 14}v4h${-length}v-4` }),
    svg("text", { x: width - 16, y: height - 15, "text-anchor": "end" }, `${number(km)} km`),
  );
}
