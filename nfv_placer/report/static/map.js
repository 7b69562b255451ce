// The sites, the physical links, and the routes over them.

// Places at the very same point fan out by this many pixels, since no zoom would part them.
const FAN = 14;
// With more places in view than this, markers are small.
const MAX_LARGE = 80;
// Markers hold their counts while they are all this many pixels apart. Otherwise size tells.
const COUNTED_APART = 18;

// The traffic of some links on each step between two places.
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
  for (const twins of grouped(places, (place) => String(place.at)).values()) {
    twins.forEach((place, at) => {
      const [x, y] = camera.toScreen(place.at),
        angle = (2 * Math.PI * at) / twins.length;
      const reach = twins.length > 1 ? FAN * Math.max(1, twins.length / 4) : 0;
      points.set(place.name, [x + reach * Math.cos(angle), y + reach * Math.sin(angle)]);
    });
  }
  return points;
}

// What a service, or one of its VNFs, has at each place: the lines that go under the place's name.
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

function mapSpots(estate, points) {
  const chosen = placesOf(selection);
  const told =
    estate.admitted.length === 1 && !chosen.size
      ? placesOf({ service: estate.admitted[0] })
      : chosen;
  const seen = estate.places.filter(({ name }) => {
    const [x, y] = points.get(name);
    return x > -10 && y > -10 && x < camera.width + 10 && y < camera.height + 10;
  });
  const roomy = seen.length <= MAX_LARGE,
    busiest = most([...estate.vnfsAt.values()].map((vnfs) => vnfs.length));
  const used = seen
    .filter(({ name }) => estate.vnfsAt.has(name))
    .map(({ name }) => points.get(name));
  const counted =
    roomy &&
    used.every((a) =>
      used.every((b) => a === b || Math.hypot(a[0] - b[0], a[1] - b[1]) >= COUNTED_APART),
    );
  return seen
    .map((place) => {
      const [x, y] = points.get(place.name),
        here = chosen.get(place.name),
        all = estate.vnfsAt.get(place.name)?.length ?? 0;
      const kind = here ? "selected" : all ? "used" : "idle";
      const vnfs = here ? here.vnfs : counted && !chosen.size ? all : 0;
      const dot = (roomy ? 4 : 2.5) * (all && !chosen.size ? 0.8 + Math.sqrt(all / busiest) : 1);
      const radius = vnfs ? 6 + 2.2 * String(vnfs).length : here ? 6 : dot;
      const rank = (told.has(place.name) ? 1e9 : 0) + all + (place.site ? 0.5 : 0);
      return {
        place,
        x,
        y,
        kind,
        all,
        vnfs,
        radius,
        rank,
        lines: [place.name, ...(told.get(place.name)?.lines ?? [])],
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
  const busiest = most(hops.map((hop) => hop.mbps)) || 1;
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

function drawMap(estate) {
  // A ledger may hold a route through a place that the infrastructure has since lost.
  const drawable = (some) =>
    some.filter(({ ends }) => ends.every((end) => estate.placeNamed.has(end)));
  const canvas = find("#map > svg"),
    hops = drawable(hopsOf(estate.routed, false));
  const fit = (places) => camera.fit(places.map((place) => place.at));
  const inUse = () => {
    const { service } = selection,
      { vnfs, links } = service?.admitted ? service : { vnfs: estate.vnfs, links: estate.routed };
    const names = new Set([...vnfs.map((vnf) => vnf.site), ...links.flatMap((link) => link.route)]);
    return estate.places.filter((place) => !names.size || names.has(place.name));
  };
  const redraw = () => {
    Object.assign(camera, { width: canvas.clientWidth, height: canvas.clientHeight });
    if (!camera.centre) fit(estate.places);
    const points = screenPoints(estate.places),
      spots = mapSpots(estate, points);
    const chosen = drawable(
      hopsOf(selection.service?.links?.filter((link) => selection.hasLink(link)) ?? [], true),
    );
    const avoided = chosen.length || hops.length > MAX_LARGE ? chosen : hops;
    canvas.classList.toggle("focused", Boolean(selection.service?.admitted));
    refill(
      canvas,
      estate.globe && graticule(estate.globe, camera),
      svg("path", {
        class: "fibre",
        d: estate.links.map(([a, b]) => `M${points.get(a)}L${points.get(b)}`).join(""),
      }),
      mapRoutes(hops, points, "used", hops.length > 150 ? 3 : 5),
      spots.filter((spot) => spot.kind !== "selected").map(mapMarker),
      mapRoutes(chosen, points, "selected", 4),
      spots.filter((spot) => spot.kind === "selected").map(mapMarker),
      mapLabels(
        spots,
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
    all: () => fit(estate.places),
  };
  for (const button of document.querySelectorAll("#map [data-view]")) {
    button.onclick = () => {
      views[button.dataset.view]();
      redraw();
    };
  }
  camera.steer(canvas, redraw);
  const guessed = estate.places.filter((place) => !place.located).length;
  refill(
    find("#map > .hint"),
    "● site with VNFs   ○ unused site   ◇ node   ⚑ endpoint   Wider routes carry more.",
    !estate.globe
      ? "\nWithout coordinates, the layout follows the links."
      : guessed > 0 &&
          `\nWithout coordinates, and drawn by links alone: ${count(guessed, "place")}.`,
  );
  return redraw;
}
