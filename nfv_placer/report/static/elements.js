// Building the page. Names only ever become text nodes and attribute values, never markup.

const find = (selector) => document.querySelector(selector);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value != null && value !== false) element.setAttribute(name, value);
  }
  return extended(element, children);
}

// Arrays are flattened, and null and false are left out.
function extended(element, children) {
  for (const child of children) {
    if (Array.isArray(child)) extended(element, child);
    else if (child != null && child !== false) element.append(child);
  }
  return element;
}

function refill(element, ...children) {
  element.replaceChildren();
  return extended(element, children);
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const named = (name) => html("bdi", { class: "name", title: name }, name);

const dim = (...children) => html("span", { class: "dim" }, children);

// Parts laid end to end, each as [class, share of the whole].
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

// A group is one stop for Tab, and the arrow keys move among its items.
function rove(group, selector) {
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

// Redraws, and gives the focus back to whatever now has the focused element's `data-key`.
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

// Scrolls the list, and not the page. It waits for the other views, so the page is laid out once.
function reveal(list, item) {
  if (!item) return;
  requestAnimationFrame(() => {
    const outer = list.getBoundingClientRect(),
      inner = item.getBoundingClientRect();
    if (inner.top < outer.top || inner.bottom > outer.bottom)
      list.scrollTop += inner.top - outer.top - outer.height / 3;
  });
}

// One for each weight, since setting a font is slow.
const RULERS = [400, 600].map((weight) =>
  Object.assign(document.createElement("canvas").getContext("2d"), {
    font: `${weight} 12px system-ui, sans-serif`,
  }),
);

const textWidth = (text, bold = false) => RULERS[Number(bold)].measureText(text).width;

// SVG has no ellipsis of its own. The middle goes, since like names differ at their ends.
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
