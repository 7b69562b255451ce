// Lays a service out in layers along its traffic. A long one folds back, like a snake.

const NODE = { width: 132, height: 52 };
// Between layers, between the nodes of a layer, between folds, for the turn at each side, and for
// the labels above and below.
const GAPS = { layer: 84, node: 22, fold: 22, turn: 34, label: 14 };
// A link that passes a layer gets a lane there.
const LANE_HEIGHT = 14;
// In less room than this, the picture scrolls and does not fold.
const NARROWEST_FOLD = 600;

// Each name's layer: the longest way to it, leaving out the links that close a cycle.
function layersOf(names, links) {
  const onward = grouped(links, (link) => link.from),
    entered = new Set(links.map((link) => link.to));
  const seen = new Set(),
    order = [];
  const visit = (name) => {
    if (seen.has(name)) return;
    seen.add(name);
    for (const link of onward.get(name) ?? []) visit(link.to);
    order.unshift(name);
  };
  [...names.filter((name) => !entered.has(name)), ...names].forEach(visit);
  const turn = new Map(order.map((name, at) => [name, at])),
    layer = new Map(names.map((name) => [name, 0]));
  for (const name of order) {
    for (const { to } of onward.get(name) ?? []) {
      if (turn.get(to) > turn.get(name))
        layer.set(to, Math.max(layer.get(to), layer.get(name) + 1));
    }
  }
  // A source stands just before what it feeds.
  for (const name of names.filter((each) => !entered.has(each) && onward.has(each))) {
    layer.set(name, least(onward.get(name).map(({ to }) => layer.get(to))) - 1);
  }
  // VNFs that exchange nothing stand side by side.
  names
    .filter((name) => !entered.has(name) && !onward.has(name))
    .forEach((name, at) => layer.set(name, at % 4));
  return layer;
}

// Gives each node its x, y and heading, and each link its stops: one in every layer that it spans.
function layOutGraph(nodes, links, width) {
  const layerOf = layersOf(
      nodes.map((node) => node.name),
      links,
    ),
    nodeNamed = byName(nodes);
  for (const node of nodes)
    Object.assign(node, { layer: layerOf.get(node.name), height: NODE.height, before: [] });
  const lanes = [];
  const ways = links.map((link) => {
    const ends = [nodeNamed.get(link.from), nodeNamed.get(link.to)],
      backward = ends[0].layer > ends[1].layer;
    if (backward) ends.reverse();
    const passed = Array.from(
      { length: Math.max(0, ends[1].layer - ends[0].layer - 1) },
      (_, at) => ({ layer: ends[0].layer + at + 1, height: LANE_HEIGHT, before: [] }),
    );
    const stops = [ends[0], ...passed, ends[1]];
    stops.slice(1).forEach((stop, at) => stop.before.push(stops[at]));
    lanes.push(...passed);
    return { link, stops, backward };
  });
  const layers = [...grouped([...nodes, ...lanes], (stop) => stop.layer)]
    .sort((a, b) => a[0] - b[0])
    .map(([, stops]) => stops);
  const spare = (width - 8 - layers.length * NODE.width) / Math.max(1, layers.length - 1),
    straight = spare >= GAPS.layer || width < NARROWEST_FOLD;
  const between = Math.max(GAPS.layer, Math.min(spare, 1.8 * GAPS.layer)),
    pitch = NODE.width + between;
  const margin = straight ? 4 : GAPS.turn + 84;
  const columns = straight ? layers.length : Math.floor((width - 2 * margin + between) / pitch);
  const depth = (stops) => sum(stops, (stop) => stop.height + GAPS.node) - GAPS.node;
  let top = GAPS.label;
  for (let first = 0; first < layers.length; first += columns) {
    const fold = layers.slice(first, first + columns),
      heading = (first / columns) % 2 ? -1 : 1,
      tallest = most(fold.map(depth));
    fold.forEach((stops, column) => {
      const pull = (stop) => sum(stop.before, (each) => each.y) / (stop.before.length || 1);
      const x = margin + NODE.width / 2 + pitch * (heading > 0 ? column : columns - 1 - column);
      let y = top + (tallest - depth(stops)) / 2;
      // A turn reverses the order of what goes round it.
      for (const stop of stops.sort((a, b) => (pull(a) - pull(b)) * (first && !column ? -1 : 1))) {
        Object.assign(stop, { x, y: y + stop.height / 2, heading, peers: stops.length });
        y += stop.height + GAPS.node;
      }
    });
    top += tallest + GAPS.fold;
  }
  return {
    ways,
    width: columns * pitch - between + 2 * margin,
    height: top - GAPS.fold + GAPS.label,
  };
}

// Spreads the links along the sides of their nodes. Gives each its points, from source to target.
function traceWays(ways) {
  const ports = ways.flatMap((way) =>
    [
      [way.stops[0], way.stops[1], 1],
      [way.stops.at(-1), way.stops.at(-2), -1],
    ].map(([node, next, side]) => ({ way, node, next, side })),
  );
  const shift = new Map(ways.map((way) => [way, {}]));
  for (const all of grouped(ports, (port) => port.node).values()) {
    for (const side of grouped(all, (port) => port.side).values()) {
      side.sort((a, b) => (a.next.y - b.next.y) * (a.next.heading === a.node.heading ? 1 : -1));
      side.forEach(
        (port, at) =>
          (shift.get(port.way)[port.side] = NODE.height * ((at + 0.5) / side.length - 0.5)),
      );
    }
  }
  for (const way of ways) {
    const last = way.stops.length - 1,
      flip = way.backward ? -1 : 1;
    way.points = way.stops.flatMap((stop, at) =>
      (at === 0 ? [1] : at === last ? [-1] : [-1, 1]).map((side) => ({
        x: stop.x + (side * stop.heading * NODE.width) / 2,
        y: stop.y + (at % last ? 0 : shift.get(way)[side]),
        heading: stop.heading * flip,
        peers: stop.peers,
      })),
    );
    if (way.backward) way.points.reverse();
  }
}
