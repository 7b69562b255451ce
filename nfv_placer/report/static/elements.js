// DOM helpers. Names only become text nodes and attribute values, never markup.

const find = (selector) => document.querySelector(selector);

function populate(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value != null && value !== false) element.setAttribute(name, value);
  }
  return appendAll(element, children);
}

// Arrays are flattened, and null and false are left out.
function appendAll(element, children) {
  for (const child of children) {
    if (Array.isArray(child)) appendAll(element, child);
    else if (child != null && child !== false) element.append(child);
  }
  return element;
}

function refill(element, ...children) {
  element.replaceChildren();
  return appendAll(element, children);
}

const html = (tag, attributes = {}, ...children) =>
  populate(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  populate(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const named = (name) => html("bdi", { class: "name", title: name }, name);

const dim = (...children) => html("span", { class: "dim" }, children);

// A stacked bar. Each part is [CSS class, share of the whole].
function bar(parts, limit = null) {
  const width = (share) => `${100 * Math.min(1, share)}%`;
  return html(
    "span",
    { class: "bar", "aria-hidden": "true" },
    parts.map(
      ([kind, share]) => share > 1e-9 && html("i", { class: kind, style: { width: width(share) } }),
    ),
    limit !== null && html("b", { style: { left: width(limit) } }),
  );
}

// Roving tabindex: the group is one Tab stop, and the arrow keys move among its items.
function rovingFocus(group, selector) {
  const items = () => [...group.querySelectorAll(selector)].filter((item) => !item.hidden);
  const stopAt = (chosen) => {
    for (const item of items()) {
      const index = item === chosen ? "0" : "-1";
      if (item.getAttribute("tabindex") !== index) item.setAttribute("tabindex", index);
    }
  };
  stopAt(items().find((item) => item.classList.contains("selected")) ?? items()[0]);
  group.onkeydown = (event) => {
    const all = items(),
      at = all.indexOf(event.target);
    const steps = {
      ArrowDown: 1,
      ArrowRight: 1,
      ArrowUp: -1,
      ArrowLeft: -1,
      PageDown: 10,
      PageUp: -10,
      End: Infinity,
      Home: -Infinity,
    };
    if (at < 0 || !(event.key in steps) || event.altKey) return;
    event.preventDefault();
    const next = all[Math.max(0, Math.min(all.length - 1, at + steps[event.key]))];
    stopAt(next);
    next.focus();
  };
  return group;
}

// Redraws, then restores the focus to the element that has the same `data-key`.
function keepingFocus(redraw) {
  const before = document.activeElement,
    section = before?.closest("section, nav"),
    key = before?.dataset?.key;
  redraw();
  if (key === undefined || document.activeElement === before) return;
  [...section.querySelectorAll("[data-key]")]
    .find((each) => each.dataset.key === key)
    ?.focus({ preventScroll: true });
}

// Scrolls the list, not the page. It waits for the next frame, so that layout runs only once.
function reveal(list, item) {
  if (!item) return;
  requestAnimationFrame(() => {
    const outer = list.getBoundingClientRect(),
      inner = item.getBoundingClientRect();
    if (inner.top < outer.top || inner.bottom > outer.bottom)
      list.scrollTop += inner.top - outer.top - outer.height / 3;
  });
}

// One canvas context per font weight, because setting a font is slow.
const MEASURERS = [400, 600].map((weight) =>
  Object.assign(document.createElement("canvas").getContext("2d"), {
    font: `${weight} 12px system-ui, sans-serif`,
  }),
);

const textWidth = (text, bold = false) => MEASURERS[Number(bold)].measureText(text).width;

// SVG has no ellipsis. This removes the middle, because similar names differ at their ends.
function shortened(text, width, bold = false) {
  const letters = [...text];
  let shown = text;
  for (
    let keep = Math.min(40, letters.length >> 1);
    keep > 0 && textWidth(shown, bold) > width;
    keep--
  ) {
    shown = `${letters.slice(0, keep).join("")}…${letters.slice(-keep).join("")}`;
  }
  return shown;
}
