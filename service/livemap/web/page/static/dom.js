// Building the page. Names only ever go in as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

/** An attribute that is null, undefined or false is left out. */
export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null || value === false) element.removeAttribute(name);
    else if (name === "style") element.style.cssText = value; // The content policy forbids the attribute.
    else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
  return element;
}

function build(element, attributes = {}, ...children) {
  element.append(...children.flat().filter(Boolean));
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
    else if (old.nodeName !== child.nodeName) old.replaceWith(child);
    else if (old instanceof Element) patch(old, child);
    else if (old.data !== child.data) old.data = child.data;
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function patch(old, fresh) {
  const names = [...old.getAttributeNames(), ...fresh.getAttributeNames()];
  set(old, Object.fromEntries(names.map((name) => [name, fresh.getAttribute(name)])));
  update(old, [...fresh.childNodes]);
}

/** Set an element's text, and leave a selection in it alone if that is the same. */
export function say(id, text) {
  update(byId(id), text ? [new Text(text)] : []);
  return byId(id);
}

/** Text in which each step of a path has its own direction, so that the path reads left to right. */
export const words = (text) =>
  /[\u0590-\u08ff\ufb1d-\ufefc]/.test(text)
    ? text.split(/( → | -> |, |; |[“”])/).map((part, index) => (index % 2 ? new Text(part) : html("bdi", {}, part)))
    : [new Text(text)];

/** Give a menu these options and this value, without disturbing a viewer who has it open. */
export function offer(select, options, value) {
  update(select, options);
  if (select.dataset.shown !== value || !select.matches(":focus")) select.value = value;
  select.dataset.shown = value;
}
