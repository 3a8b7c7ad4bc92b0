// Building the page. Names only ever go in as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function build(element, attributes = {}, ...children) {
  element.append(...children);
  return set(element, attributes);
}

export const html = (tag, ...rest) => build(document.createElement(tag), ...rest);

export const svg = (tag, ...rest) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);

/** Give `parent` these children, changing only what differs, so focus and clicks survive. */
export function update(parent, children) {
  children.forEach((child, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(child);
    else if (old.cloneNode().isEqualNode(child.cloneNode())) update(old, [...child.childNodes]);
    else old.replaceWith(child);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

/** Set an element's text, and leave a selection in it alone if that is the same. */
export function say(id, text) {
  update(byId(id), text ? [new Text(text)] : []);
  return byId(id);
}

/** A button in a list, with the colour of its `tone`. */
export const card = ({ tone, title, aside = "", subject, text }, attributes) =>
  html(
    "button",
    { class: "card", ...(tone && { "data-tone": tone }), ...attributes },
    html("p", {}, html("b", {}, title), html("span", {}, aside)),
    ...(subject ? [html("div", {}, subject)] : []),
    html("small", {}, text),
  );

const expanded = new Set();

/** The first few items, with a button for the rest that calls `redraw`. */
export function shortList(name, items, drawItem, redraw, few = 5) {
  const shown = items.filter((item, place) => expanded.has(name) || place < few || item.chosen);
  if (items.length <= few) return shown.map(drawItem);
  const label = expanded.has(name) ? "Show fewer" : `Show ${items.length - shown.length} more`;
  const more = html("button", { class: "more" }, label);
  more.addEventListener("click", () => {
    if (!expanded.delete(name)) expanded.add(name);
    redraw();
  });
  return [...shown.map(drawItem), more];
}
