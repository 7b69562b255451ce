// The selected service or VNF. It is stored in the URL, so that it can be shared.

const selection = {
  service: null,
  vnf: null,
  // One function per view, which redraws it for the selection.
  views: [],

  set(service = null, vnf = null) {
    Object.assign(this, { service, vnf });
    const names = Object.entries({ service, vnf })
      .filter(([, each]) => each)
      .map(([key, each]) => [key, each.name]);
    try {
      history.replaceState(null, "", `#${new URLSearchParams(names)}`);
    } catch {
      // In the frame of a notebook or mail reader, the page has no URL of its own.
    }
    this.show();
  },

  show() {
    keepingFocus(() => this.views.forEach((show) => show()));
  },

  // Selecting the selected VNF again selects its service; for a service, it clears the selection.
  toggle(service, vnf = null) {
    if (service !== this.service || vnf !== this.vnf) this.set(service, vnf);
    else this.set(vnf && service);
  },

  restore(data) {
    const names = new URLSearchParams(location.hash.slice(1));
    const service = data.serviceNamed.get(names.get("service"));
    this.set(
      service,
      service?.vnfs?.find((vnf) => vnf.name === names.get("vnf")),
    );
  },

  hasVnf(vnf) {
    return this.vnf ? vnf === this.vnf : vnf.service === this.service;
  },

  hasLink(link) {
    return (
      link.service === this.service && (!this.vnf || [link.from, link.to].includes(this.vnf.name))
    );
  },

  hasChain(chain) {
    return chain.service === this.service && (!this.vnf || chain.path.includes(this.vnf.name));
  },
};

function mark(element, selected) {
  if (element.classList.contains("selected") === selected) return;
  element.classList.toggle("selected", selected);
  if (element.hasAttribute("aria-pressed")) element.setAttribute("aria-pressed", selected);
}

// A button that selects a service or a VNF.
function selectButton(service, vnf, attributes, ...children) {
  const key = JSON.stringify([service.name, vnf?.name]);
  const onclick = () => selection.toggle(service, vnf);
  return html(
    "button",
    { "aria-pressed": "false", "data-key": key, onclick, ...attributes },
    children,
  );
}
