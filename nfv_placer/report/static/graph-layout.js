// Layered (Sugiyama-style) layout of a service graph. A long graph wraps onto several rows, which
// alternate in direction.

const NODE = { width: 132, height: 52 };
// Pixels between layers, between the nodes of a layer, between rows, for the turn at the end of a
// row, and for the labels above and below.
const GAPS = { layer: 84, node: 22, row: 22, turn: 34, label: 14 };
// A link that crosses a layer gets a dummy node there, of this height.
const DUMMY_HEIGHT = 14;
// Below this width, the picture scrolls instead of wrapping.
const MIN_WRAP_WIDTH = 600;

// Longest-path layering, ignoring the links that close a cycle.
function layersOf(names, links) {
  const outgoing = grouped(links, (link) => link.from),
    entered = new Set(links.map((link) => link.to));
  const seen = new Set(),
    order = [];
  const visit = (name) => {
    if (seen.has(name)) return;
    seen.add(name);
    for (const link of outgoing.get(name) ?? []) visit(link.to);
    order.unshift(name);
  };
  [...names.filter((name) => !entered.has(name)), ...names].forEach(visit);
  const turn = new Map(order.map((name, at) => [name, at])),
    layer = new Map(names.map((name) => [name, 0]));
  for (const name of order) {
    for (const { to } of outgoing.get(name) ?? []) {
      if (turn.get(to) > turn.get(name))
        layer.set(to, Math.max(layer.get(to), layer.get(name) + 1));
    }
  }
  // A source goes in the layer just before its first target.
  for (const name of names.filter((each) => !entered.has(each) && outgoing.has(each))) {
    layer.set(name, minOf(outgoing.get(name).map(({ to }) => layer.get(to))) - 1);
  }
  // VNFs with no links go side by side.
  names
    .filter((name) => !entered.has(name) && !outgoing.has(name))
    .forEach((name, at) => layer.set(name, at % 4));
  return layer;
}

// Sets each node's x, y and heading. Each edge gets a waypoint in every layer that it spans.
function layOutGraph(nodes, links, width) {
  const layerOf = layersOf(
      nodes.map((node) => node.name),
      links,
    ),
    nodeNamed = byName(nodes);
  for (const node of nodes)
    Object.assign(node, { layer: layerOf.get(node.name), height: NODE.height, before: [] });
  const dummies = [];
  const edges = links.map((link) => {
    const ends = [nodeNamed.get(link.from), nodeNamed.get(link.to)],
      backward = ends[0].layer > ends[1].layer;
    if (backward) ends.reverse();
    const passed = Array.from(
      { length: Math.max(0, ends[1].layer - ends[0].layer - 1) },
      (_, at) => ({ layer: ends[0].layer + at + 1, height: DUMMY_HEIGHT, before: [] }),
    );
    const vertices = [ends[0], ...passed, ends[1]];
    vertices.slice(1).forEach((vertex, at) => vertex.before.push(vertices[at]));
    dummies.push(...passed);
    return { link, vertices, backward };
  });
  const layers = [...grouped([...nodes, ...dummies], (vertex) => vertex.layer)]
    .sort((a, b) => a[0] - b[0])
    .map(([, vertices]) => vertices);
  const spare = (width - 8 - layers.length * NODE.width) / Math.max(1, layers.length - 1),
    straight = spare >= GAPS.layer || width < MIN_WRAP_WIDTH;
  const between = Math.max(GAPS.layer, Math.min(spare, 1.8 * GAPS.layer)),
    pitch = NODE.width + between;
  const margin = straight ? 4 : GAPS.turn + 84;
  const columns = straight ? layers.length : Math.floor((width - 2 * margin + between) / pitch);
  const depth = (vertices) => sum(vertices, (vertex) => vertex.height + GAPS.node) - GAPS.node;
  let top = GAPS.label;
  for (let first = 0; first < layers.length; first += columns) {
    const row = layers.slice(first, first + columns),
      heading = (first / columns) % 2 ? -1 : 1,
      tallest = maxOf(row.map(depth));
    row.forEach((vertices, column) => {
      const barycentre = (vertex) =>
        sum(vertex.before, (each) => each.y) / (vertex.before.length || 1);
      const x = margin + NODE.width / 2 + pitch * (heading > 0 ? column : columns - 1 - column);
      let y = top + (tallest - depth(vertices)) / 2;
      // A turn at the end of a row reverses the vertical order.
      for (const vertex of vertices.sort(
        (a, b) => (barycentre(a) - barycentre(b)) * (first && !column ? -1 : 1),
      )) {
        Object.assign(vertex, { x, y: y + vertex.height / 2, heading, peers: vertices.length });
        y += vertex.height + GAPS.node;
      }
    });
    top += tallest + GAPS.row;
  }
  return {
    edges,
    width: columns * pitch - between + 2 * margin,
    height: top - GAPS.row + GAPS.label,
  };
}

// Spreads the edges along the sides of their nodes, and sets their points from source to target.
function routeEdges(edges) {
  const ports = edges.flatMap((edge) =>
    [
      [edge.vertices[0], edge.vertices[1], 1],
      [edge.vertices.at(-1), edge.vertices.at(-2), -1],
    ].map(([node, next, side]) => ({ edge, node, next, side })),
  );
  const shift = new Map(edges.map((edge) => [edge, {}]));
  for (const all of grouped(ports, (port) => port.node).values()) {
    for (const side of grouped(all, (port) => port.side).values()) {
      side.sort((a, b) => (a.next.y - b.next.y) * (a.next.heading === a.node.heading ? 1 : -1));
      side.forEach(
        (port, at) =>
          (shift.get(port.edge)[port.side] = NODE.height * ((at + 0.5) / side.length - 0.5)),
      );
    }
  }
  for (const edge of edges) {
    const last = edge.vertices.length - 1,
      flip = edge.backward ? -1 : 1;
    edge.points = edge.vertices.flatMap((vertex, at) =>
      (at === 0 ? [1] : at === last ? [-1] : [-1, 1]).map((side) => ({
        x: vertex.x + (side * vertex.heading * NODE.width) / 2,
        y: vertex.y + (at % last ? 0 : shift.get(edge)[side]),
        heading: vertex.heading * flip,
        peers: vertex.peers,
      })),
    );
    if (edge.backward) edge.points.reverse();
  }
}
