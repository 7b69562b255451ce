// The list of services, and why some were refused.

const REFUSALS = {
  cannot_fit: "cannot fit, even alone",
  outranked: "fits alone, but not in this batch",
  not_found: "no placement was found",
};

function drawServices(data) {
  const list = find("#services"),
    filter = find("#filter");
  const rows = new Map(
    [...data.refused, ...data.admitted].map((service) => [
      service,
      selectButton(
        service,
        null,
        { class: "row" },
        named(service.name),
        service.admitted
          ? dim(service.state ?? number(service.total))
          : html("span", { class: "bad" }, "✕ refused"),
      ),
    ]),
  );
  const nothing = html(
    "p",
    { class: "hint" },
    rows.size ? "No service matches." : "Nothing is booked.",
  );
  refill(list, [...rows.values()], nothing);
  refill(find("#column"), data.admitted.some((service) => service.state) ? "State" : "Cost");
  filter.oninput = () => {
    const wanted = filter.value.trim().toLowerCase();
    for (const [service, row] of rows) {
      const names = [service.name, ...(service.vnfs ?? []).flatMap((vnf) => [vnf.name, vnf.site])];
      row.hidden = !names.some((name) => name.toLowerCase().includes(wanted));
    }
    nothing.hidden = [...rows.values()].some((row) => !row.hidden);
    rovingFocus(list, "button");
  };
  filter.oninput();
  return () => {
    for (const [service, row] of rows) mark(row, service === selection.service);
    rovingFocus(list, "button");
    reveal(list, rows.get(selection.service));
  };
}

function refusalDetails(service, data) {
  const winners = service.lost_to.map((name) => data.serviceNamed.get(name) ?? { name });
  const winner = (each) =>
    each.admitted
      ? selectButton(each, null, { class: "chip" }, named(each.name))
      : [named(each.name), " "];
  const fact = (title, ...value) => [html("dt", {}, title), html("dd", {}, value)];
  return html(
    "dl",
    {},
    fact("Reason", service.reason),
    service.conflict.length > 0 && fact("Conflict", service.conflict.join("; ")),
    winners.length > 0 && fact("Lost to", winners.map(winner)),
    service.changes.map((change, at) =>
      fact(at ? "or" : "To admit it", html("strong", {}, change)),
    ),
  );
}

function drawRefusals(data) {
  const list = find("#refusals > div");
  const cards = new Map(
    data.refused.map((service) => [
      service,
      html(
        "article",
        {},
        html(
          "h3",
          {},
          selectButton(service, null, { class: "link" }, named(service.name)),
          " ",
          dim(REFUSALS[service.code]),
        ),
        refusalDetails(service, data),
      ),
    ]),
  );
  rovingFocus(refill(list, [...cards.values()]), "button");
  find("#refusals").hidden = !cards.size;
  return () => {
    for (const [service, card] of cards) {
      for (const element of [card, card.querySelector("button")])
        mark(element, service === selection.service);
    }
    reveal(list, cards.get(selection.service));
  };
}
