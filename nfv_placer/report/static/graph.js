// Draws a service's VNFs and links. Width shows traffic, so ϕ appears as a change of width.

const MAX_LINK_WIDTH = 16;
const ARROW = 9;
// With nothing selected, up to this many services are all drawn. Otherwise only the first is.
const MAX_GRAPHS = 3;

// Candidate positions for a link's label, best first. Each is an x and the y of its two lines:
// along a dummy node, beside a turn, across a level link, or on the outer side of a slope.
function labelPositions(points, width) {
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
    across = [x, y - clear - 5, y + clear + 13];
  if (Math.abs(from.y - to.y) < 8) return [across, ...sides];
  const [outer, inner] = from.peers > to.peers ? [from, to] : [to, from];
  return [...(outer.y < inner.y ? sides : sides.reverse()), across];
}

// Takes the first position that overlaps none in `taken`. Without one, only the tooltip remains.
function claimPosition(positions, taken) {
  const clash = (a) => (b) => Math.abs(a[0] - b[0]) < 80 && a[1] < b[2] + 13 && b[1] < a[2] + 13;
  const position = positions.find((each) => !taken.some(clash(each)));
  if (position) taken.push(position);
  return position;
}

function graphLink({ link, points }, width, inbound, position) {
  const tip = points.at(-1),
    end = { ...tip, x: tip.x - ARROW * tip.heading },
    waypoints = [...points.slice(0, -1), end];
  const curves = waypoints.slice(1).map((to, at) => {
    const from = waypoints[at],
      reach = from.heading === to.heading ? Math.abs(to.x - from.x) / 2 : 1.3 * GAPS.turn;
    return `C${from.x + reach * from.heading} ${from.y} ${to.x - reach * to.heading} ${to.y} ${to.x} ${to.y}`;
  });
  const [from] = points,
    wing = width / 2 + 3.5,
    [x, upper, lower] = position || [];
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
    position &&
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
    available = width - 12;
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
      svg("text", { y: 15 * (at - (lines.length - 1) / 2) + 4 }, shortened(line, available, !at)),
    ),
  );
}

function serviceGraph(service, available) {
  const nodes = [...endpointsOf(service), ...service.vnfs.map((vnf) => ({ name: vnf.name, vnf }))];
  const { edges, width, height } = layOutGraph(nodes, service.links, available);
  routeEdges(edges);
  const busiest = maxOf(service.links.map((link) => link.mbps)) || 1,
    into = grouped(service.links, (link) => link.to);
  const vnfs = byName(service.vnfs),
    sparse = edges.length <= 2 * nodes.length,
    taken = [];
  const drawn = edges.map((edge) => {
    const { mbps, from } = edge.link,
      inbound = vnfs.has(from) ? sum(into.get(from) ?? [], (link) => link.mbps) : 0;
    const labelled = sparse || (selection.vnf !== null && selection.hasLink(edge.link));
    const stroke = Math.max(1, ((sparse ? 1 : 0.3) * MAX_LINK_WIDTH * mbps) / busiest);
    return graphLink(
      edge,
      stroke,
      inbound,
      labelled && claimPosition(labelPositions(edge.points, stroke), taken),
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
    drawn.map(([line]) => line),
    nodes.sort((a, b) => a.layer - b.layer).map(graphNode),
    drawn.map(([, label]) => label),
  );
  return rovingFocus(html("div", { class: "picture" }, picture), ".vnf");
}

// The links as a table, which also lists their routes.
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

// The named resources of each VNF. A node of the graph has no space for them.
function resourceList(service) {
  return service.vnfs
    .filter((vnf) => namedAmounts(vnf.size).length)
    .map((vnf) =>
      html(
        "div",
        { class: "resources" },
        named(vnf.name),
        dim(" uses "),
        namedText(vnf.size).join(", "),
      ),
    );
}

function drawGraph(data) {
  const body = find("#graph > div");
  const usual = data.admitted.length <= MAX_GRAPHS ? data.admitted : data.admitted.slice(0, 1);
  return () => {
    const shown = selection.service
      ? [selection.service].filter((service) => service.admitted)
      : usual;
    find("#graph").hidden = !shown.length;
    const open = body.querySelector("details[open]") !== null,
      available = body.clientWidth;
    const others = selection.service ? 0 : data.admitted.length - shown.length;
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
        serviceGraph(service, available),
        resourceList(service),
        service.links.length > 0 && linkTable(service, open),
      ]),
      html(
        "p",
        { class: "hint" },
        "A link's width shows its traffic. ϕ is that traffic divided by all traffic entering its source. A link between sites also shows its latency.",
        others > 0 && ` Select a service to see any of the other ${number(others)}.`,
      ),
    );
  };
}
