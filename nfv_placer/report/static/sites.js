// Each site's load before and after. Its racks and hosts are drawn when it is opened.

// Sites open by themselves while no more than this many are concerned.
const MAX_OPEN = 4;
const MAX_CHIPS = 6;
// Sites that the reader opened or closed, which a refresh leaves so.
const openedByReader = new Map();

const isChosen = (server) => server.vnfs.some((vnf) => selection.hasVnf(vnf));

// CPU, and whatever else these servers take.
const resourcesOf = (servers) =>
  [0, 1, 2].filter((resource) => !resource || servers.some((server) => server.size[resource]));

// One resource of a site or host: a bar, and "before → after of capacity".
function loadGauge(resource, capacity, before, servers, cap = 1) {
  const { unit, per } = RESOURCES[resource],
    whole = capacity[resource],
    earlier = before[resource] ?? 0;
  const amount = (some) => sum(some, (server) => (server.running ? 0 : server.size[resource]));
  const added = amount(servers),
    chosen = amount(servers.filter(isChosen));
  const parts = [
    ["before", earlier / whole],
    ["chosen", chosen / whole],
    ["added", (added - chosen) / whole],
  ];
  return html(
    "span",
    { class: "load" },
    html(
      "span",
      {},
      added > 0 && dim(`${number(earlier / per)} → `),
      number((earlier + added) / per),
      dim(whole === null ? ` ${unit}, no limit` : ` of ${number(whole / per)} ${unit}`),
    ),
    whole > 0 && bar(parts, cap < 1 ? cap : null),
  );
}

// Shared instances and the selected service's servers, one by one. Each other service is one chip.
function serverChips(servers, alone) {
  const vnfOf = (server) => server.vnfs.find((vnf) => selection.hasVnf(vnf)) ?? server.vnfs[0];
  const inFull = (server) =>
    alone || server.shared || server.vnfs.some((vnf) => vnf.service === selection.service);
  const tenanted = servers.filter(vnfOf);
  const own = tenanted.filter(inFull).map((server) => {
    const vnf = vnfOf(server),
      title = `${vnf.service.name} / ${vnf.name}: ${count(server.size[0], "vCPU")}`;
    const chip = chooser(
      vnf.service,
      vnf,
      { class: "chip", title },
      html("bdi", { class: "name" }, server.name),
    );
    mark(chip, isChosen(server));
    return chip;
  });
  const others = [
    ...grouped(
      tenanted.filter((server) => !inFull(server)),
      (server) => vnfOf(server).service,
    ),
  ];
  return html(
    "div",
    { class: "chips" },
    own,
    others
      .slice(0, MAX_CHIPS)
      .map(([service, some]) =>
        chooser(
          service,
          null,
          { class: "chip", title: some.map((server) => server.name).join(", ") },
          html(
            "bdi",
            { class: "name" },
            service.name,
            dim(some.length > 1 ? ` ×${some.length}` : ` / ${some[0].name}`),
          ),
        ),
      ),
    others.length > MAX_CHIPS && dim(`and ${count(others.length - MAX_CHIPS, "more service")}`),
  );
}

// A host that gains something is a card. Any other is a small cell, filled as far as it is booked.
function rackOf([rack, hosts], site, servers, alone) {
  const before = new Map(site.hosts_before),
    on = grouped(servers, (server) => server.host);
  const card = ([name, shape]) =>
    html(
      "div",
      { class: `host ${on.get(name).some(isChosen) ? "selected" : ""}` },
      named(name),
      resourcesOf(on.get(name)).map((resource) =>
        loadGauge(resource, site.shapes[shape], before.get(name) ?? [], on.get(name)),
      ),
      serverChips(on.get(name), alone),
    );
  const cell = ([name, shape]) => {
    const used = before.get(name) ?? [0, 0, 0],
      capacity = site.shapes[shape];
    const share = most(capacity.map((whole, resource) => (whole ? used[resource] / whole : 0)));
    return html(
      "span",
      { class: "cell", title: `${name}: unchanged, ${percent(share)} booked` },
      bar([["before", share]]),
    );
  };
  const unchanged = hosts.filter(([name]) => !on.has(name));
  return html(
    "div",
    { class: "rack" },
    html(
      "h4",
      {},
      "Rack ",
      named(rack),
      " ",
      dim(`uses ${hosts.length - unchanged.length} of ${count(hosts.length, "host")}`),
    ),
    hosts.filter(([name]) => on.has(name)).map(card),
    html("div", { class: "cells" }, unchanged.map(cell)),
  );
}

function siteInterior({ name, site }, servers, { plan, admitted }) {
  const alone = admitted.length === 1;
  const footprint = plan?.footprints.find((each) => each.site === name);
  if (!site.racks.length)
    return [
      serverChips(servers, alone),
      html("p", { class: "hint" }, "This site lists no hosts: its VIM chooses them."),
    ];
  return [
    html(
      "div",
      { class: "racks" },
      site.racks.map((rack) => rackOf(rack, site, servers, alone)),
    ),
    footprint &&
      html(
        "p",
        { class: "hint" },
        `Footprint (hosts used + mean hops) ${number(footprint.value)}`,
        footprint.bound !== null &&
          `, bound ${number(footprint.bound)}, gap ${percent(gap(footprint))}`,
      ),
  ];
}

function siteRow(place, servers, resources, estate) {
  const { name, provider, site } = place;
  const summary = html("summary", {
    "data-key": name,
    onclick: () => openedByReader.set(name, !row.open),
  });
  const interior = html("div", { class: "interior" }),
    row = html("details", { class: "site" }, summary, interior);
  let stale = true;
  const fill = () => {
    if (row.open && stale) rove(refill(interior, siteInterior(place, servers, estate)), "button");
    stale &&= !row.open;
  };
  row.ontoggle = fill;
  const show = (open) => {
    const chosen = servers.some(isChosen);
    if (chosen || row.classList.contains("selected") || !summary.firstChild) {
      stale = true;
      refill(
        summary,
        html("span", { class: "name" }, named(name), " ", dim(provider)),
        resources.map((resource) =>
          loadGauge(resource, site.capacity, site.before, servers, site.max_utilisation),
        ),
      );
    }
    mark(row, chosen);
    // What the reader is working in does not close under their hands.
    row.open = openedByReader.get(name) ?? (open || interior.contains(document.activeElement));
    fill();
  };
  return { row, servers, show };
}

function drawSites(estate) {
  const { places, serversAt, plan } = estate;
  const list = find("#sites > div"),
    sites = places.filter((place) => place.site);
  const resources = resourcesOf([...serversAt.values()].flat());
  const rows = [
    ...sites.filter(({ name }) => serversAt.has(name)),
    ...sites.filter(({ name }) => !serversAt.has(name)),
  ].map((place) => siteRow(place, serversAt.get(place.name) ?? [], resources, estate));
  const titles = html(
    "div",
    { class: "titles" },
    dim("Site"),
    resources.map((resource) => dim(RESOURCES[resource].title)),
  );
  rove(
    refill(
      list,
      titles,
      rows.map(({ row }) => row),
    ),
    "summary",
  );
  const key = (kind, words) => html("span", { class: "key" }, bar([[kind, 1]]), words);
  refill(
    find("#sites header .hint"),
    key("before", plan ? "booked before" : "booked otherwise"),
    key("added", plan ? "this plan" : "these services"),
    key("chosen", "the selection"),
  );
  let first = [];
  return () => {
    const concerned = rows.filter((each) =>
      selection.service ? each.servers.some(isChosen) : each.servers.length,
    );
    const open = new Set(
      selection.service || concerned.length <= MAX_OPEN ? concerned.slice(0, MAX_OPEN) : [],
    );
    rows.forEach((each) => each.show(open.has(each)));
    if (list.contains(document.activeElement)) return;
    // The selection's sites come first, unless that would move them away from the reader.
    for (const moved of first.reverse())
      list.insertBefore(moved.row, rows[rows.indexOf(moved) + 1]?.row ?? null);
    first = selection.service ? concerned : [];
    titles.after(...first.map(({ row }) => row));
    if (first.length) list.scrollTop = 0;
    reveal(list, list.querySelector(".host.selected"));
  };
}

function showSite(name) {
  const summary = [...document.querySelectorAll("#sites summary")].find(
    (each) => each.dataset.key === name,
  );
  openedByReader.set(name, true);
  summary.parentElement.open = true;
  summary.focus();
  summary.scrollIntoView({ block: "center" });
}
