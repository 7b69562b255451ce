// The summary at the top of the page, and the notes and ignored rules at the bottom.

const STATUS = {
  optimal: ["good", "✓ Optimal", "proved to be the best"],
  feasible: ["fair", "◐ Feasible", "not proved to be the best"],
  infeasible: ["bad", "✕ Infeasible", "proved: nothing can be admitted"],
  unknown: ["bad", "? Unknown", "no plan found, but one may exist"],
};

function tile(title, figure, detail, kind = "") {
  return html(
    "div",
    { class: `panel tile ${kind}` },
    html("h2", {}, title),
    html("strong", {}, figure),
    dim(detail),
  );
}

function planTiles({ plan, admitted, services }) {
  const [kind, word, meaning] = STATUS[plan.status],
    { objective, weight } = plan;
  const strategy = ["exact", "unknown"].includes(plan.strategy) ? "" : `, by ${plan.strategy}`;
  const ceiling = weight.bound !== null && gap(weight) ? ` of at most ${number(weight.bound)}` : "";
  const bounded = objective.value !== null && objective.bound !== null;
  const score = `${objective.name} ${number(objective.value)}`;
  return [
    tile("Status", word, meaning + strategy, kind),
    tile(
      "Admitted",
      `${number(admitted.length)} of ${number(services.length)}`,
      weight.value === null ? "" : `tier weight ${number(weight.value)}${ceiling}`,
    ),
    admitted.length > 0 &&
      tile(
        "Optimality gap",
        bounded ? percent(gap(objective)) : "no bound",
        bounded ? `${score}, bound ${number(objective.bound)}` : score,
      ),
    plan.satisfaction?.vnfs > 0 &&
      tile(
        "First choice",
        `${plan.satisfaction.first_choice} of ${plan.satisfaction.vnfs}`,
        `${plan.satisfaction.second_choice} at their second choice`,
      ),
  ];
}

function drawSummary(data) {
  const { plan, admitted, vnfs, vnfsAt, serversAt } = data;
  const states = [...grouped(admitted, (service) => service.state ?? "booked")];
  const hosts = sum(
    [...serversAt.values()],
    (servers) => new Set(servers.map((each) => each.host).filter(Boolean)).size,
  );
  refill(
    find("#summary"),
    plan
      ? planTiles(data)
      : tile(
          "Services",
          number(admitted.length),
          states.map(([state, all]) => `${all.length} ${state}`).join(", "),
        ),
    tile(
      "Placed",
      count(vnfs.length, "VNF"),
      `at ${count(vnfsAt.size, "site")}${hosts ? `, on ${count(hosts, "host")}` : ""}`,
    ),
    data.ignored.length > 0 &&
      tile("Ignored", number(data.ignored.length), "demands or rules, listed below", "fair"),
  );
  const title = plan ? "Placement plan" : "Live ledger";
  refill(find("nav h1"), title);
  document.title = `${title} – nfv-place`;
  refill(
    find("#notes ul"),
    (plan?.notes ?? []).map((note) => html("li", {}, note)),
  );
  refill(
    find("#ignored ul"),
    data.ignored.map(({ service, where, what }) =>
      html("li", {}, named(service), " ", dim(html("bdi", {}, where)), " ", html("bdi", {}, what)),
    ),
  );
  find("#ignored").hidden = !data.ignored.length;
  find("#notes").hidden = !plan?.notes.length;
  return () => {
    const { service, vnf } = selection;
    refill(
      find("#selection"),
      service
        ? ["Selected: ", named(service.name), vnf && [" / ", named(vnf.name)]]
        : "Nothing is selected",
    );
  };
}
