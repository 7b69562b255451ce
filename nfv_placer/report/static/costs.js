// The cost breakdown, each chain's latency against its limits, and the load of shared instances.

const COST_ITEMS = {
  cpu: "CPU",
  memory: "Memory",
  storage: "Storage",
  resources: "Named resources",
  functions: "Functions",
  network: "Network",
  unitemised: "Not itemised",
};

function drawCost({ admitted, instances }) {
  const items = Object.entries(COST_ITEMS).map(([key, title]) => ({
    title,
    of: (service) => service.cost[key],
  }));
  for (const item of items) item.all = sum(admitted, item.of);
  items.push({
    title: "Shared instances",
    all: sum(instances, (instance) => instance.cost),
    of: () => 0,
  });
  const total = sum(items, (item) => item.all);
  return () => {
    const service = selection.service?.admitted ? selection.service : null;
    const row = (title, all, own, whole) =>
      html(
        "tr",
        { class: whole && "total" },
        html("th", {}, title),
        html(
          "td",
          { class: "grows" },
          !whole &&
            bar([
              ["chosen", own / total],
              ["added", (all - own) / total],
            ]),
        ),
        service && html("td", { class: "amount selected" }, number(own)),
        html("td", { class: "amount" }, number(all)),
      );
    refill(
      find("#cost > div"),
      html(
        "table",
        {},
        service &&
          html(
            "tr",
            {},
            html("th", { colspan: 3, class: "amount" }, named(service.name)),
            html("th", { class: "amount" }, "All"),
          ),
        items
          .filter((item) => item.all)
          .map((item) => row(item.title, item.all, service ? item.of(service) : 0)),
        row("Total", total, service?.total ?? 0, true),
      ),
    );
  };
}

// Draws a list. Returns a function that highlights the selected rows and scrolls to the first.
function drawRows(section, rows, isSelected) {
  const list = rovingFocus(refill(section.lastElementChild, [...rows.values()]), "button");
  section.hidden = !rows.size;
  return () => {
    for (const [subject, row] of rows) mark(row, isSelected(subject));
    reveal(list, list.querySelector(".selected"));
  };
}

function drawLatency({ admitted }) {
  const share = ([ms, limit]) => (limit === null ? -1 : limit ? ms / limit : 1);
  const gauge = ([ms, limit], what) =>
    html(
      "span",
      { class: "gauge" },
      limit === null ? html("span") : bar([["added", share([ms, limit])]], 1),
      html(
        "span",
        { class: "amount" },
        what,
        number(ms),
        limit === null ? [" ms", dim(", no limit")] : ` of ${number(limit)} ms`,
      ),
    );
  const chains = admitted
    .flatMap((service) => service.chains)
    .sort((a, b) => share(b.latency) - share(a.latency) || b.latency[0] - a.latency[0]);
  const rows = new Map(
    chains.map((chain, at) => [
      chain,
      selectButton(
        chain.service,
        null,
        { class: "row chain", "data-key": at, title: chain.path.join(" → ") },
        html("span", { class: "name" }, named(chain.service.name), " ", dim(chain.name)),
        gauge(chain.latency),
        chain.jitter[1] !== null && gauge(chain.jitter, dim("jitter ")),
      ),
    ]),
  );
  return drawRows(find("#latency"), rows, (chain) => selection.hasChain(chain));
}

function drawInstances({ instances, plan }) {
  const rows = new Map(
    instances.map((instance) => {
      const load = sum(instance.vnfs, (vnf) => vnf.size[0]),
        available = instance.tenant_cpu ?? instance.size[0];
      return [
        instance,
        html(
          "div",
          { class: "row instance" },
          named(instance.name),
          dim(
            [instance.site, instance.host].filter(Boolean).join(" / "),
            instance.running && plan && ", already running",
          ),
          html(
            "span",
            { class: "gauge" },
            bar([["added", load / available]]),
            html("span", { class: "amount" }, `${number(load)} of ${count(available, "vCPU")}`),
          ),
          html(
            "span",
            {},
            instance.vnfs.map((vnf) =>
              selectButton(
                vnf.service,
                vnf,
                { class: "chip" },
                named(`${vnf.service.name} / ${vnf.name}`),
              ),
            ),
          ),
        ),
      ];
    }),
  );
  return drawRows(find("#instances"), rows, (instance) =>
    instance.vnfs.some((vnf) => selection.hasVnf(vnf)),
  );
}
