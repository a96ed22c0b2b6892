// Building and updating elements. Strings only ever become text nodes and
// attribute values, so no name can become markup.

export const $ = (selector) => document.querySelector(selector);

/** Makes an element. Attributes and children that are null, undefined or false are left out. */
export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const present = (value) => value !== null && value !== undefined && value !== false && value !== "";

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (present(value)) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(present));
  return element;
}

/** Gives parent these children by changing only what differs, so that focus, selection and scrolling survive. */
export function update(parent, ...children) {
  patchChildren(parent, html("div", {}, children));
}

function patchChildren(old, wanted) {
  const nodes = [...wanted.childNodes];
  while (old.childNodes.length > nodes.length) old.lastChild.remove();
  nodes.forEach((node, i) => (old.childNodes[i] ? patch(old.childNodes[i], node) : old.append(node)));
}

function patch(old, wanted) {
  if (old.isEqualNode(wanted)) return;
  // A button with another action is another button: a press that began on one must not end on the other.
  if (old.nodeName !== wanted.nodeName || !old.attributes || old.dataset.action !== wanted.dataset.action) {
    old.replaceWith(wanted);
    return;
  }
  for (const { name } of [...old.attributes]) {
    if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) old.setAttribute(name, value);
  patchChildren(old, wanted);
}

export const tag = (tone, text) => html("span", { class: `tag ${tone}` }, text);

export const quiet = (...text) => html("span", { class: "quiet" }, text);

export const empty = (text) => html("p", { class: "empty" }, text);

/** Marks a figure that rests on an uncalibrated radio. */
export const estimate = (estimated) =>
  estimated && html("span", { class: "estimate", title: "This figure rests on a radio that is not calibrated." }, "estimate");

export const channelName = (view, name) => html("span", { class: `channel ${view.colourOf(name)}` }, name);
