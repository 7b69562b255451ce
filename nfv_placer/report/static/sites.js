// Each site's usage before and after the plan. Racks and hosts are drawn when a site is opened.

// Sites open automatically if at most this many are affected.
const MAX_OPEN = 4;
const MAX_CHIPS = 6;
// Whether the user opened or closed each site. A refresh keeps this.
const openedByUser = new Map();

const isChosen = (server) => server.vnfs.some((vnf) => selection.hasVnf(vnf));

// CPU, and the other standard resources that these servers use.
const resourcesOf = (servers) =>
  RESOURCES.filter((resource, at) => !at || servers.some((server) => resource.of(server.size)));

// The named resources that a site or host has, has booked, or is asked for.
const namedResourcesAt = (capacity, before, servers) =>
  namedResources([capacity, before, ...servers.map((server) => server.size)]);

// One resource of a site or host: a bar, and "before → after of capacity".
function loadGauge(resource, capacity, before, servers, cap = 1) {
  const { unit, per } = resource,
    whole = resource.of(capacity),
    earlier = resource.of(before) ?? 0;
  const amount = (some) => sum(some, (server) => (server.running ? 0 : resource.of(server.size)));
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

// One chip per shared instance and per server of the selected service, and one per other service.
function serverChips(servers, alone) {
  const vnfOf = (server) => server.vnfs.find((vnf) => selection.hasVnf(vnf)) ?? server.vnfs[0];
  const inFull = (server) =>
    alone || server.shared || server.vnfs.some((vnf) => vnf.service === selection.service);
  const used = servers.filter(vnfOf);
  const own = used.filter(inFull).map((server) => {
    const vnf = vnfOf(server),
      title = `${vnf.service.name} / ${vnf.name}: ${sizeText(server.size)}`;
    const chip = selectButton(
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
      used.filter((server) => !inFull(server)),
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
        selectButton(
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

// A host with new servers is a card. Any other is a small cell, filled to its booked share.
function rackOf([rack, hosts], site, servers, alone) {
  const before = new Map(site.hosts_before),
    on = grouped(servers, (server) => server.host);
  const card = ([name, shape]) => {
    const here = on.get(name).map((each) => ({ ...each, size: each.hostSize ?? each.size })),
      state = [site.shapes[shape], before.get(name) ?? [], here];
    return html(
      "div",
      { class: `host ${here.some(isChosen) ? "selected" : ""}` },
      named(name),
      [...resourcesOf(here), ...namedResourcesAt(...state)].map((resource) =>
        loadGauge(resource, ...state),
      ),
      serverChips(here, alone),
    );
  };
  const cell = ([name, shape]) => {
    const used = before.get(name) ?? [0, 0, 0],
      capacity = site.shapes[shape];
    const extra = namedResources([capacity]);
    const share = maxOf(
      [...RESOURCES, ...extra].map(({ of }) => (of(capacity) ? of(used) / of(capacity) : 0)),
    );
    const counts = extra.map(({ of, unit }) => `, ${of(used)} of ${of(capacity)} ${unit}`).join("");
    return html(
      "span",
      { class: "cell", title: `${name}: unchanged, ${percent(share)} booked${counts}` },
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

function siteRow(place, servers, resources, data) {
  const { name, provider, site } = place;
  const summary = html("summary", {
    "data-key": name,
    onclick: () => openedByUser.set(name, !row.open),
  });
  const interior = html("div", { class: "interior" }),
    row = html("details", { class: "site" }, summary, interior);
  let stale = true;
  const fill = () => {
    if (row.open && stale)
      rovingFocus(refill(interior, siteInterior(place, servers, data)), "button");
    stale &&= !row.open;
  };
  row.ontoggle = fill;
  const show = (open) => {
    const chosen = servers.some(isChosen);
    if (chosen || row.classList.contains("selected") || !summary.firstChild) {
      stale = true;
      const gauge = (resource) =>
        loadGauge(resource, site.capacity, site.before, servers, site.max_utilisation);
      const extra = namedResourcesAt(site.capacity, site.before, servers);
      const style = { gridColumn: `2 / span ${resources.length}` };
      refill(
        summary,
        html("span", { class: "name" }, named(name), " ", dim(provider)),
        resources.map(gauge),
        extra.length > 0 && html("span", { class: "named-loads", style }, extra.map(gauge)),
      );
    }
    mark(row, chosen);
    // A site that has the focus stays open.
    row.open = openedByUser.get(name) ?? (open || interior.contains(document.activeElement));
    fill();
  };
  return { row, servers, show };
}

function drawSites(data) {
  const { places, serversAt, plan } = data;
  const list = find("#sites > div"),
    sites = places.filter((place) => place.site);
  const resources = resourcesOf([...serversAt.values()].flat());
  const rows = [
    ...sites.filter(({ name }) => serversAt.has(name)),
    ...sites.filter(({ name }) => !serversAt.has(name)),
  ].map((place) => siteRow(place, serversAt.get(place.name) ?? [], resources, data));
  const titles = html(
    "div",
    { class: "titles" },
    dim("Site"),
    resources.map((resource) => dim(resource.title)),
  );
  rovingFocus(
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
    key("before", plan ? "booked before" : "other bookings"),
    key("added", plan ? "this plan" : "these services"),
    key("chosen", "the selection"),
  );
  let first = [];
  return () => {
    const affected = rows.filter((each) =>
      selection.service ? each.servers.some(isChosen) : each.servers.length,
    );
    const open = new Set(
      selection.service || affected.length <= MAX_OPEN ? affected.slice(0, MAX_OPEN) : [],
    );
    rows.forEach((each) => each.show(open.has(each)));
    if (list.contains(document.activeElement)) return;
    // The selection's sites move to the top, unless the focus is in the list.
    for (const moved of first.reverse())
      list.insertBefore(moved.row, rows[rows.indexOf(moved) + 1]?.row ?? null);
    first = selection.service ? affected : [];
    titles.after(...first.map(({ row }) => row));
    if (first.length) list.scrollTop = 0;
    reveal(list, list.querySelector(".host.selected"));
  };
}

function showSite(name) {
  const summary = [...document.querySelectorAll("#sites summary")].find(
    (each) => each.dataset.key === name,
  );
  openedByUser.set(name, true);
  summary.parentElement.open = true;
  summary.focus();
  summary.scrollIntoView({ block: "center" });
}
