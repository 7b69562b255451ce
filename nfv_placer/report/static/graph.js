// A service's VNFs and links. A link is as wide as its traffic, so ϕ shows as a change of width.

const WIDEST_LINK = 16;
const ARROW = 9;
// With nothing selected, a batch this small is drawn whole. Of a larger one, the first service is.
const MAX_GRAPHS = 3;

// Where a link's label may go, the best first, as its x and the y of its two lines: along a lane,
// beside a turn, astride a level link, or on the outer side of a slope.
function labelSpots(points, width) {
  const [from, to] = points.length > 2 ? points.slice(1) : points;
  const x = (from.x + to.x) / 2,
    y = (from.y + to.y) / 2,
    clear = width / 2;
  if (from.heading !== to.heading)
    return [y, y + 28, y - 28].map((at) => [x + (GAPS.turn + 44) * from.heading, at - 3, at + 11]);
  const above = Math.min(from.y, to.y) - clear - 15,
    below = Math.max(from.y, to.y) + clear + 10;
  const sides = [
      [x, above, above + 13],
      [x, below, below + 13],
    ],
    astride = [x, y - clear - 5, y + clear + 13];
  if (Math.abs(from.y - to.y) < 8) return [astride, ...sides];
  const [outer, inner] = from.peers > to.peers ? [from, to] : [to, from];
  return [...(outer.y < inner.y ? sides : sides.reverse()), astride];
}

// The first spot that is clear of those `taken`, which it joins. With none, the tooltip has to do.
function claimSpot(spots, taken) {
  const clash = (a) => (b) => Math.abs(a[0] - b[0]) < 80 && a[1] < b[2] + 13 && b[1] < a[2] + 13;
  const spot = spots.find((each) => !taken.some(clash(each)));
  if (spot) taken.push(spot);
  return spot;
}

function graphLink({ link, points }, width, inbound, spot) {
  const tip = points.at(-1),
    end = { ...tip, x: tip.x - ARROW * tip.heading },
    stops = [...points.slice(0, -1), end];
  const curves = stops.slice(1).map((to, at) => {
    const from = stops[at],
      reach = from.heading === to.heading ? Math.abs(to.x - from.x) / 2 : 1.3 * GAPS.turn;
    return `C${from.x + reach * from.heading} ${from.y} ${to.x - reach * to.heading} ${to.y} ${to.x} ${to.y}`;
  });
  const [from] = points,
    wing = width / 2 + 3.5,
    [x, upper, lower] = spot || [];
  const ratio = inbound ? link.mbps / inbound : 1,
    phi = Math.abs(ratio - 1) > 1e-6 && `ϕ ${number(ratio)}`;
  const leaves = link.route.length > 1,
    below = [phi, leaves && link.latency_ms !== null && `${number(link.latency_ms)} ms`];
  const kind = `${leaves ? "leaves" : "stays"} ${selection.vnf && selection.hasLink(link) ? "selected" : ""}`;
  return [
    svg(
      "g",
      { class: `edge ${kind}` },
      svg(
        "title",
        {},
        `${link.from} → ${link.to}: ${rate(link.mbps)} ${leaves ? "over" : "inside"} ${link.route.join(" → ")}`,
      ),
      svg("path", {
        class: "line",
        d: `M${from.x} ${from.y}${curves.join("")}`,
        "stroke-width": width,
      }),
      svg("path", { d: `M${tip.x} ${tip.y}L${end.x} ${end.y - wing}v${2 * wing}z` }),
    ),
    spot &&
      svg(
        "g",
        { class: "figure" },
        svg("text", { x, y: upper }, rate(link.mbps)),
        svg("text", { x, y: lower, class: "dim" }, below.filter(Boolean).join(", ")),
      ),
  ];
}

function graphNode({ name, vnf, place, x, y }) {
  const { width, height } = NODE,
    room = width - 12;
  const where = vnf ? [vnf.site, vnf.host].filter(Boolean).join(" / ") : `⚑ ${place}`;
  const lines = [
    name,
    where,
    vnf && (vnf.instance ? `shares ${vnf.instance}` : count(vnf.size[0], "vCPU")),
  ].filter(Boolean);
  const choose = () => selection.toggle(vnf.service, vnf),
    chosen = Boolean(vnf) && vnf === selection.vnf;
  const behaviour = vnf && {
    role: "button",
    "aria-pressed": String(chosen),
    "data-key": JSON.stringify([vnf.service.name, name]),
    onclick: choose,
    onkeydown: (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      choose();
    },
  };
  return svg(
    "g",
    {
      class: `node ${vnf ? "vnf" : "endpoint"} ${chosen ? "selected" : ""}`,
      transform: `translate(${x} ${y})`,
      ...behaviour,
    },
    svg("title", {}, lines.join(", ")),
    svg("rect", { x: -width / 2, y: -height / 2, width, height, rx: vnf ? 5 : 18 }),
    lines.map((line, at) =>
      svg("text", { y: 15 * (at - (lines.length - 1) / 2) + 4 }, shortened(line, room, !at)),
    ),
  );
}

function serviceGraph(service, room) {
  const nodes = [...endpointsOf(service), ...service.vnfs.map((vnf) => ({ name: vnf.name, vnf }))];
  const { ways, width, height } = layOutGraph(nodes, service.links, room);
  traceWays(ways);
  const busiest = most(service.links.map((link) => link.mbps)) || 1,
    into = grouped(service.links, (link) => link.to);
  const vnfs = byName(service.vnfs),
    sparse = ways.length <= 2 * nodes.length,
    taken = [];
  const drawn = ways.map((way) => {
    const { mbps, from } = way.link,
      inbound = vnfs.has(from) ? sum(into.get(from) ?? [], (link) => link.mbps) : 0;
    const labelled = sparse || (selection.vnf !== null && selection.hasLink(way.link));
    const stroke = Math.max(1, ((sparse ? 1 : 0.3) * WIDEST_LINK * mbps) / busiest);
    return graphLink(
      way,
      stroke,
      inbound,
      labelled && claimSpot(labelSpots(way.points, stroke), taken),
    );
  });
  const picture = svg(
    "svg",
    {
      width,
      height: Math.max(0, height),
      role: "group",
      "aria-label": `The graph of ${service.name}`,
    },
    drawn.map(([edge]) => edge),
    nodes.sort((a, b) => a.layer - b.layer).map(graphNode),
    drawn.map(([, label]) => label),
  );
  return rove(html("div", { class: "picture" }, picture), ".vnf");
}

// The same links in words, with the routes that the picture leaves to the map.
function linkTable(service, open) {
  const cells = (tag, texts) => texts.map((text) => html(tag, {}, text));
  return html(
    "details",
    { open },
    html("summary", { "data-key": service.name }, "Links and routes"),
    html(
      "table",
      {},
      html("tr", {}, cells("th", ["Link", "Traffic", "Latency", "Route"])),
      service.links.map((link) =>
        html(
          "tr",
          { class: selection.vnf && selection.hasLink(link) && "selected" },
          cells("td", [
            `${link.from} → ${link.to}`,
            rate(link.mbps),
            `${number(link.latency_ms)} ms`,
            link.route.join(" → "),
          ]),
        ),
      ),
    ),
  );
}

function drawGraph(estate) {
  const body = find("#graph > div");
  const usual =
    estate.admitted.length <= MAX_GRAPHS ? estate.admitted : estate.admitted.slice(0, 1);
  return () => {
    const shown = selection.service
      ? [selection.service].filter((service) => service.admitted)
      : usual;
    find("#graph").hidden = !shown.length;
    const open = body.querySelector("details[open]") !== null,
      room = body.clientWidth;
    const others = selection.service ? 0 : estate.admitted.length - shown.length;
    refill(
      body,
      shown.map((service) => [
        html(
          "h3",
          {},
          named(service.name),
          " ",
          dim(service.options.map(([vnf, option]) => `${vnf} as ${option}`).join(", ")),
        ),
        serviceGraph(service, room),
        service.links.length > 0 && linkTable(service, open),
      ]),
      html(
        "p",
        { class: "hint" },
        "Width is traffic, and ϕ is a link's traffic over all that enters its source. A link between sites also shows its latency.",
        others > 0 && ` Select a service to see any of the other ${number(others)}.`,
      ),
    );
  };
}
