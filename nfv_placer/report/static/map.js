// Draws the sites, the physical links, and the routes over them.

// Places at the same point are spread by this many pixels, because zooming cannot separate them.
const FAN = 14;
// With more places in view than this, markers are small.
const MAX_LARGE = 80;
// Markers show their VNF counts if all are this many pixels apart. Otherwise their size does.
const COUNTED_APART = 18;

// The total traffic of the links on each hop between two places.
function hopsOf(links, directed) {
  const steps = links.flatMap((link) =>
    link.route.slice(1).map((to, at) => ({ ends: [link.route[at], to], mbps: link.mbps })),
  );
  const groups = grouped(steps, ({ ends }) => JSON.stringify(directed ? ends : [...ends].sort()));
  return [...groups.values()].map((same) => ({
    ends: same[0].ends,
    mbps: sum(same, (each) => each.mbps),
  }));
}

function screenPoints(places) {
  const points = new Map();
  for (const coincident of grouped(places, (place) => String(place.at)).values()) {
    coincident.forEach((place, at) => {
      const [x, y] = camera.toScreen(place.at),
        angle = (2 * Math.PI * at) / coincident.length;
      const reach = coincident.length > 1 ? FAN * Math.max(1, coincident.length / 4) : 0;
      points.set(place.name, [x + reach * Math.cos(angle), y + reach * Math.sin(angle)]);
    });
  }
  return points;
}

// By place, the VNF count and the label lines of a service, or of one of its VNFs.
function placesOf({ service, vnf }) {
  const found = new Map();
  if (!service?.admitted) return found;
  const some = (names) =>
    names.length > 1 && names.join(", ").length > 26
      ? `${names[0]} +${names.length - 1}`
      : names.join(", ");
  for (const [site, vnfs] of grouped(vnf ? [vnf] : service.vnfs, (each) => each.site)) {
    found.set(site, { vnfs: vnfs.length, lines: [some(vnfs.map((each) => each.name))] });
  }
  for (const [place, ends] of grouped(vnf ? [] : endpointsOf(service), (each) => each.place)) {
    const { vnfs = 0, lines = [] } = found.get(place) ?? {};
    found.set(place, { vnfs, lines: [...lines, `⚑ ${some(ends.map((each) => each.name))}`] });
  }
  return found;
}

function markersOf(data, points) {
  const chosen = placesOf(selection);
  const detailed =
    data.admitted.length === 1 && !chosen.size ? placesOf({ service: data.admitted[0] }) : chosen;
  const seen = data.places.filter(({ name }) => {
    const [x, y] = points.get(name);
    return x > -10 && y > -10 && x < camera.width + 10 && y < camera.height + 10;
  });
  const sparse = seen.length <= MAX_LARGE,
    busiest = maxOf([...data.vnfsAt.values()].map((vnfs) => vnfs.length));
  const used = seen.filter(({ name }) => data.vnfsAt.has(name)).map(({ name }) => points.get(name));
  const counted =
    sparse &&
    used.every((a) =>
      used.every((b) => a === b || Math.hypot(a[0] - b[0], a[1] - b[1]) >= COUNTED_APART),
    );
  return seen
    .map((place) => {
      const [x, y] = points.get(place.name),
        here = chosen.get(place.name),
        all = data.vnfsAt.get(place.name)?.length ?? 0;
      const kind = here ? "selected" : all ? "used" : "idle";
      const vnfs = here ? here.vnfs : counted && !chosen.size ? all : 0;
      const dot = (sparse ? 4 : 2.5) * (all && !chosen.size ? 0.8 + Math.sqrt(all / busiest) : 1);
      const radius = vnfs ? 6 + 2.2 * String(vnfs).length : here ? 6 : dot;
      const rank = (detailed.has(place.name) ? 1e9 : 0) + all + (place.site ? 0.5 : 0);
      return {
        place,
        x,
        y,
        kind,
        all,
        vnfs,
        radius,
        rank,
        lines: [place.name, ...(detailed.get(place.name)?.lines ?? [])],
      };
    })
    .sort((a, b) => b.rank - a.rank);
}

function mapMarker({ place, x, y, kind, all, vnfs, radius }) {
  const facts = [
    place.name,
    place.provider,
    place.site ? count(all, "VNF") : "a node",
    !place.located && "no coordinates",
  ];
  const shape = place.site
    ? svg("circle", { r: radius })
    : svg("path", { d: `M0 ${-radius}L${radius} 0 0 ${radius} ${-radius} 0z` });
  const onclick = () => place.site && showSite(place.name);
  return svg(
    "g",
    { class: `place ${kind}`, transform: `translate(${x} ${y})`, onclick },
    svg("title", {}, facts.filter(Boolean).join(", ")),
    shape,
    vnfs > 0 && svg("text", { y: 3.5 }, vnfs),
  );
}

function mapRoutes(hops, points, kind, widest) {
  const busiest = maxOf(hops.map((hop) => hop.mbps)) || 1;
  return hops.map(({ ends, mbps }) => {
    const [[x1, y1], [x2, y2]] = ends.map((end) => points.get(end)),
      width = 1.2 + (widest * mbps) / busiest;
    const turn = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI,
      pointed = kind === "selected" && Math.hypot(x2 - x1, y2 - y1) > 36;
    return svg(
      "g",
      { class: `route ${kind}` },
      svg("title", {}, `${ends.join(kind === "selected" ? " → " : " – ")}: ${rate(mbps)}`),
      svg("line", { x1, y1, x2, y2, "stroke-width": width }),
      pointed &&
        svg("path", {
          d: "M7 0L-6 7V-7z",
          transform: `translate(${x1 + 0.58 * (x2 - x1)} ${y1 + 0.58 * (y2 - y1)}) rotate(${turn})`,
        }),
    );
  });
}

function drawMap(data) {
  // A ledger may have a route through a place that was later removed from the infrastructure.
  const drawable = (some) =>
    some.filter(({ ends }) => ends.every((end) => data.placeNamed.has(end)));
  const canvas = find("#map > svg"),
    hops = drawable(hopsOf(data.routed, false));
  const fit = (places) => camera.fit(places.map((place) => place.at));
  const inUse = () => {
    const { service } = selection,
      { vnfs, links } = service?.admitted ? service : { vnfs: data.vnfs, links: data.routed };
    const names = new Set([...vnfs.map((vnf) => vnf.site), ...links.flatMap((link) => link.route)]);
    return data.places.filter((place) => !names.size || names.has(place.name));
  };
  const redraw = () => {
    Object.assign(camera, { width: canvas.clientWidth, height: canvas.clientHeight });
    if (!camera.centre) fit(data.places);
    const points = screenPoints(data.places),
      markers = markersOf(data, points);
    const chosen = drawable(
      hopsOf(selection.service?.links?.filter((link) => selection.hasLink(link)) ?? [], true),
    );
    const avoided = chosen.length || hops.length > MAX_LARGE ? chosen : hops;
    canvas.classList.toggle("focused", Boolean(selection.service?.admitted));
    refill(
      canvas,
      data.globe && graticule(data.globe, camera),
      svg("path", {
        class: "fibre",
        d: data.links.map(([a, b]) => `M${points.get(a)}L${points.get(b)}`).join(""),
      }),
      mapRoutes(hops, points, "used", hops.length > 150 ? 3 : 5),
      markers.filter((marker) => marker.kind !== "selected").map(mapMarker),
      mapRoutes(chosen, points, "selected", 4),
      markers.filter((marker) => marker.kind === "selected").map(mapMarker),
      mapLabels(
        markers,
        avoided.map(({ ends }) => ends.map((end) => points.get(end))),
        camera.width,
        camera.height,
      ),
    );
  };
  const views = {
    in: () => camera.zoom(1.5),
    out: () => camera.zoom(1 / 1.5),
    used: () => fit(inUse()),
    all: () => fit(data.places),
  };
  for (const button of document.querySelectorAll("#map [data-view]")) {
    button.onclick = () => {
      views[button.dataset.view]();
      redraw();
    };
  }
  camera.bindControls(canvas, redraw);
  const unlocated = data.places.filter((place) => !place.located).length;
  refill(
    find("#map > .hint"),
    "● site with VNFs   ○ unused site   ◇ node   ⚑ endpoint   Wider routes carry more traffic.",
    !data.globe
      ? "\nWithout coordinates, the layout follows the links."
      : unlocated > 0 &&
          `\nPositioned by links, for lack of coordinates: ${count(unlocated, "place")}.`,
  );
  return redraw;
}
