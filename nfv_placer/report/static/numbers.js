// Arithmetic, number formats, and access to the amounts in a size.

const sum = (items, amount = (each) => each) =>
  items.reduce((total, each) => total + (amount(each) ?? 0), 0);
const maxOf = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);
const minOf = (numbers) => numbers.reduce((a, b) => Math.min(a, b), Infinity);

const DECIMALS = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

const number = (amount) =>
  amount === null ? "unstated" : (Math.abs(amount) < 1 ? DIGITS : DECIMALS).format(amount);
const percent = (share) => `${DIGITS.format(100 * share)}%`;
const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;
const rate = (mbps) =>
  mbps >= 1000 ? `${DIGITS.format(mbps / 1000)} Gbps` : `${DIGITS.format(mbps)} Mbps`;

// The standard resources, each with its display unit. `of` reads its amount from a size.
const RESOURCES = [
  { title: "CPU", unit: "vCPUs", per: 1 },
  { title: "Memory", unit: "GiB RAM", per: 1024 },
  { title: "Storage", unit: "GiB disk", per: 1024 },
].map((resource, at) => ({ ...resource, of: (size) => size[at] }));

// After its three standard amounts, a size has a [name, count] pair for each named resource.
const namedAmounts = (size) => size.slice(3);

// The named resources that any of the sizes lists, in the same form as RESOURCES.
function namedResources(sizes) {
  const names = new Set(sizes.flatMap(namedAmounts).map(([name]) => name));
  return [...names].sort().map((name) => ({
    unit: name,
    per: 1,
    of: (size) => new Map(namedAmounts(size)).get(name) ?? 0,
  }));
}

const namedText = (size) => namedAmounts(size).map(([name, n]) => `${number(n)} ${name}`);
const sizeText = (size) => [count(size[0], "vCPU"), ...namedText(size)].join(", ");

function gap({ value, bound }) {
  const scale = Math.max(Math.abs(value), Math.abs(bound));
  return scale ? Math.round((1e6 * Math.abs(value - bound)) / scale) / 1e6 : 0;
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}
