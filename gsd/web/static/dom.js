// Building and updating the page. Strings only ever become text nodes, so nothing from the air can become markup.

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => [children].flat(Infinity).filter((child) => child != null && child !== false && child !== "");

export const html = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Changes only what differs, so that focus, scrolling, selected text and a click under way all outlast an update.
export function patch(target, content) {
  const wanted = content instanceof NodeList ? [...content] : [...html("div", null, content).childNodes];
  while (target.childNodes.length > wanted.length) target.lastChild.remove();
  wanted.forEach((node, index) => {
    const old = target.childNodes[index];
    if (!old) target.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (node.nodeType === Node.TEXT_NODE) {
      if (old.data !== node.data) old.data = node.data;
    } else if (!old.isEqualNode(node)) {
      for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
      patch(old, node.childNodes);
    }
  });
}

export const heading = (title, ...extras) => html("div", { class: "heading" }, html("h2", null, title), extras);
export const note = (...text) => html("span", { class: "note" }, text);
export const empty = (text) => html("p", { class: "empty" }, text);
export const badge = (text, tone = "") => html("span", { class: `badge ${tone}` }, text);
export const detail = (...text) => html("p", { class: "detail" }, text);
export const line = (...parts) => parts.some(Boolean) && html("p", { class: "note" }, parts.filter(Boolean).join(" · "));
export const actions = (...buttons) => html("span", { class: "actions" }, buttons);
export const unseen = (text) => html("span", { class: "unseen" }, text);
// The station puts commands between backticks.
export const prose = (text) => text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? html("code", null, part) : part));
export const bar = (value, max, title, tone = "") => html("progress", { class: tone, value: Math.max(0, value), max: max || 1, "aria-label": title });
export const scroller = (content) => html("div", { class: "scroll", tabindex: 0 }, content);

export const readouts = (pairs) =>
  html("dl", { class: "readouts" }, pairs.map(([name, value]) => html("div", null, html("dt", null, name), html("dd", null, value))));

// One entry of a list: a title with something at its right, and lines below.
export const entry = (title, side, ...lines) =>
  html("li", null, html("div", { class: "entry" }, html("b", null, title), html("span", { class: "side" }, side)), lines);
export const list = (entries, ifEmpty) => (entries.length ? scroller(html("ul", null, entries)) : empty(ifEmpty));

// `columns` are [title, class]; a row is [class, ...cells].
export function table(columns, rows) {
  const head = html("tr", null, columns.map(([title, kind]) => html("th", { class: kind, scope: "col" }, title)));
  const body = rows.map(([kind, ...cells]) =>
    html("tr", { class: kind }, cells.map((cell, index) => html("td", { class: columns[index][1] }, cell))),
  );
  return scroller(html("table", null, html("thead", null, head), html("tbody", null, body)));
}

export const path = (points) => points.map(([x, y], index) => `${index ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
export const label = (x, y, text, anchor = "middle", kind = null) => svg("text", { x, y, "text-anchor": anchor, class: kind }, text);
export const legend = (...keys) =>
  html("span", { class: "legend" }, keys.filter(Boolean).map(([kind, text]) => html("span", { class: `key ${kind}` }, text)));
