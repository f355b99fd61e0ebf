// Makes elements, and brings the page in line with them. A string is always text, never markup.

const svgTags = ["svg", "path"];

export const $ = (id) => document.getElementById(id);

// Attributes and children that are false, null or undefined are left out.
const given = (value) => value !== false && value != null;
const childrenOf = (list) => list.flat(Infinity).filter(given).map((child) => (child instanceof Node ? child : new Text(child)));

export function h(tag, attributes, ...children) {
  const made = svgTags.includes(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) if (given(value)) made.setAttribute(name, value);
  for (const child of childrenOf(children)) made.append(child);
  return made;
}

export const classes = (...names) => names.filter(Boolean).join(" ");

// Only what differs is touched, so focus, selections and open details survive a redraw, and
// a screen reader hears nothing twice.
export function render(root, ...content) {
  const focused = root.contains(document.activeElement) && document.activeElement;
  patchChildren(root, childrenOf(content));
  if (focused && focused !== document.activeElement) (focused.isConnected ? focused : root).focus({ preventScroll: true });
}

// A link is never reused for another target: what has the focus must stay what it was.
const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? node.getAttribute?.("href") ?? ""}`;

function patchChildren(parent, wanted) {
  const spare = new Map();
  for (const node of parent.childNodes) spare.set(identity(node), [...(spare.get(identity(node)) ?? []), node]);
  const kept = wanted.map((node) => spare.get(identity(node))?.shift());
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  wanted.forEach((node, i) => {
    if (kept[i]) patch(kept[i], node);
    if (kept[i] === next) next = next.nextSibling;
    else parent.insertBefore(kept[i] ?? node, next);
  });
}

function patch(node, wanted) {
  if (node instanceof Text) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return;
  }
  for (const name of node.getAttributeNames()) if (name !== "open" && !wanted.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  patchChildren(node, [...wanted.childNodes]);
}
