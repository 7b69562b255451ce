// Each site's load before and after. Its racks and hosts are drawn when it is opened.

// Sites open by themselves while no more than this many are concerned.
const MOST_OPEN = 4;
const MOST_CHIPS = 6;
// Sites that the reader opened or closed, which a refresh leaves so.
const openedByReader = new Map();

const isChosen = (server) => server.vnfs.some((vnf) => selection.hasVnf(vnf));

// One resource of a site or host: a bar, and "before → after of capacity".
function loadGauge(resource, capacity, before, servers, cap = 1) {
  const { unit, per } = RESOURCES[resource], whole = capacity[resource], earlier = before[resource] ?? 0;
  const amount = (some) => sum(some, (server) => (server.running ? 0 : server.size[resource]));
  const added = amount(servers), chosen = amount(servers.filter(isChosen));
  const parts = [["before", earlier / whole], ["chosen", chosen / whole], ["added", (added - chosen) / whole]];
  return html("span", { class: "load" },
    html("span", {}, added > 0 && dim(`${number(earlier / per)} → `), number((earlier + added) / per),
      dim(whole === null ? ` ${unit}, no limit` : ` of ${number(whole / per)} ${unit}`)),
    whole > 0 && bar(parts, cap < 1 ? cap : null));
}

function serverChips(servers) {
  const first = [...servers.filter(isChosen), ...servers.filter((server) => !isChosen(server))];
  const shown = first.slice(0, Math.max(MOST_CHIPS, servers.filter(isChosen).length));
  return html("div", { class: "chips" },
    shown.map((server) => {
      const vnf = server.vnfs.find((each) => selection.hasVnf(each)) ?? server.vnfs[0];
      if (!vnf) return dim(server.name, " ");
      const title = `${server.vnfs.map((each) => `${each.service.name} / ${each.name}`).join(", ")}: ${count(server.size[0], "vCPU")}`;
      const chip = chooser(vnf.service, vnf, { class: "chip", title }, html("bdi", { class: "name" }, server.name));
      mark(chip, isChosen(server));
      return chip;
    }),
    shown.length < servers.length && dim(`and ${servers.length - shown.length} more`));
}

// A host that gains something is a card. Any other is a small cell, filled as far as it is booked.
function rackOf([rack, hosts], site, servers, resources) {
  const before = new Map(site.hosts_before), on = grouped(servers, (server) => server.host);
  const card = ([name, shape]) => html("div", { class: `host ${on.get(name).some(isChosen) ? "selected" : ""}` },
    named(name),
    resources.filter((resource) => site.shapes[shape][resource] !== null)
      .map((resource) => loadGauge(resource, site.shapes[shape], before.get(name) ?? [], on.get(name))),
    serverChips(on.get(name)));
  const cell = ([name, shape]) => {
    const used = before.get(name) ?? [0, 0, 0], capacity = site.shapes[shape];
    const share = most(capacity.map((whole, resource) => (whole ? used[resource] / whole : 0)));
    return html("span", { class: "cell", title: `${name}: unchanged, ${percent(share)} booked` }, bar([["before", share]]));
  };
  const unchanged = hosts.filter(([name]) => !on.has(name));
  return html("div", { class: "rack" },
    html("h4", {}, "Rack ", named(rack), " ", dim(`${unchanged.length} of ${count(hosts.length, "host")} unchanged`)),
    hosts.filter(([name]) => on.has(name)).map(card),
    html("div", { class: "cells" }, unchanged.map(cell)));
}

function siteInterior({ name, site }, servers, resources, plan) {
  const footprint = plan?.footprints.find((each) => each.site === name);
  if (!site.racks.length) return [serverChips(servers), html("p", { class: "hint" }, "This site lists no hosts: its VIM chooses them.")];
  return [
    html("div", { class: "racks" }, site.racks.map((rack) => rackOf(rack, site, servers, resources))),
    footprint && html("p", { class: "hint" }, `Footprint (hosts used + mean hops) ${number(footprint.value)}`,
      footprint.bound !== null && `, bound ${number(footprint.bound)}, gap ${percent(gap(footprint))}`),
  ];
}

function siteRow(place, servers, resources, plan) {
  const { name, provider, site } = place;
  const summary = html("summary", { "data-key": name, onclick: () => openedByReader.set(name, !row.open) });
  const interior = html("div", { class: "interior" }), row = html("details", { class: "site" }, summary, interior);
  let stale = true;
  const fill = () => {
    if (row.open && stale) rove(refill(interior, siteInterior(place, servers, resources, plan)), "button");
    stale &&= !row.open;
  };
  row.ontoggle = fill;
  const show = (open) => {
    const chosen = servers.some(isChosen);
    if (chosen || row.classList.contains("selected") || !summary.firstChild) {
      stale = true;
      refill(summary, html("span", { class: "name" }, named(name), " ", dim(provider)),
        resources.map((resource) => loadGauge(resource, site.capacity, site.before, servers, site.max_utilisation)));
    }
    mark(row, chosen);
    // What the reader is working in does not close under their hands.
    row.open = openedByReader.get(name) ?? (open || interior.contains(document.activeElement));
    fill();
  };
  return { row, servers, show };
}

function drawSites({ places, serversAt, plan }) {
  const list = find("#sites > div"), sites = places.filter((place) => place.site), servers = [...serversAt.values()].flat();
  const resources = [0, 1, 2].filter((resource) => !resource || servers.some((server) => server.size[resource]));
  const rows = [...sites.filter(({ name }) => serversAt.has(name)), ...sites.filter(({ name }) => !serversAt.has(name))]
    .map((place) => siteRow(place, serversAt.get(place.name) ?? [], resources, plan));
  const titles = html("div", { class: "titles" }, dim("Site"), resources.map((resource) => dim(RESOURCES[resource].title)));
  rove(refill(list, titles, rows.map(({ row }) => row)), "summary");
  const key = (kind, words) => html("span", { class: "key" }, bar([[kind, 1]]), words);
  refill(find("#sites header .hint"), key("before", plan ? "booked before" : "booked otherwise"),
    key("added", plan ? "this plan" : "these services"), key("chosen", "the selection"));
  return () => {
    const concerned = rows.filter((each) => (selection.service ? each.servers.some(isChosen) : each.servers.length));
    const open = new Set(selection.service || concerned.length <= MOST_OPEN ? concerned.slice(0, MOST_OPEN) : []);
    rows.forEach((each) => each.show(open.has(each)));
    if (!list.contains(document.activeElement)) reveal(list, list.querySelector(".site.selected > summary"));
  };
}

function showSite(name) {
  const summary = [...document.querySelectorAll("#sites summary")].find((each) => each.dataset.key === name);
  openedByReader.set(name, true);
  summary.parentElement.open = true;
  summary.focus();
  summary.scrollIntoView({ block: "center" });
}
