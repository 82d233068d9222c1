// Building blocks. Text goes into the page only as text nodes, never as markup.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(SVG, tag), attributes, children);
}

export const isKnown = Number.isFinite;

export const figure = (score) => (isKnown(score) ? score.toFixed(3) : "–");

export function signed(change) {
  const size = figure(Math.abs(change));
  return Number(size) === 0 ? size : (change < 0 ? "−" : "+") + size;
}

export function interval({ low, high }, write = figure) {
  return isKnown(low) ? `95%: ${write(low)} to ${write(high)}` : "no interval";
}

export const brief = (number) => String(Number(number.toFixed(2)));

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const worn = ({ channels, reference }) => ({ channels, reference });

export const keyOf = (montage) => JSON.stringify(worn(montage));

export function inWords({ channels, reference }) {
  return channels.join(", ") + (reference === null ? "" : `, against ${reference}`);
}

export function table(rows) {
  return rows.map(([first, ...others]) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, first),
      ...others.map((cell) => html("td", {}, cell)),
    ),
  );
}
