// Draws the shards as a tree, each with its latest blocks.

const boxWidth = 140, boxHeight = 72, column = 156, row = 116, shownBlocks = 10;
const notes = { blocks: "held", headers: "headers only", nothing: "not followed" };

export const nameOf = (p) => (p.level < 0 ? "plain chain" : p.level === 0 ? "root" : `shard ${p.level}/${p.index}`);

// The arity is 1 or 2, and shows in how many shards there are.
export const arityOf = (status) => status.shards.filter((s) => s.shard.level === 1).length || 1;

export const parentOf = (p, arity) => ({ level: p.level - 1, index: Math.floor(p.index / arity) });

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function box(state, step, x, y) {
  const group = shape("g",
    { class: `shard ${state.keeps}${step ? " reached" : ""}`, transform: `translate(${x - boxWidth / 2} ${y})` },
    shape("rect", { class: "box", width: boxWidth, height: boxHeight, rx: 6 }),
    shape("text", { class: "name", x: 10, y: 21 }, nameOf(state.shard)),
    shape("text", { class: "note", x: 10, y: 39 }, notes[state.keeps]));
  if (state.keeps === "nothing") return group;
  group.append(shape("text", { x: boxWidth - 10, y: 21, "text-anchor": "end" }, String(state.height)));
  const first = Math.max(1, state.height - shownBlocks + 1);
  for (let height = first; height <= state.height; height++) {
    const kind = height === step?.height ? "reached" : height <= state.covered ? "covered" : "";
    group.append(shape("rect", { class: `block ${kind}`, x: 10.5 + 12 * (height - first), y: 50.5, width: 9, height: 11, rx: 2 }));
  }
  return group;
}

export function drawTree(svg, status, path) {
  const arity = arityOf(status), top = status.shards[0].shard.level, levels = status.network.levels;
  const width = column * arity ** (levels - 1), height = row * (levels - 1 - top) + boxHeight + 4;
  const place = (p) => [(width * (p.index + 0.5)) / arity ** Math.max(p.level, 0), 2 + row * (p.level - top)];
  const stepAt = (p) => path.find((step) => nameOf(step.shard) === nameOf(p));
  const edges = [], boxes = [];
  for (const state of status.shards) {
    const p = state.shard, [x, y] = place(p);
    boxes.push(box(state, stepAt(p), x, y));
    if (p.level === top) continue;
    const parent = parentOf(p, arity), [parentX, parentY] = place(parent), middle = (y + parentY + boxHeight) / 2;
    edges.push(shape("path", {
      class: stepAt(p) && stepAt(parent) ? "edge reached" : "edge",
      d: `M${x} ${y} C${x} ${middle} ${parentX} ${middle} ${parentX} ${parentY + boxHeight}`,
    }));
  }
  const first = !svg.hasChildNodes();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  // It grows or shrinks a little to fit. Beyond that it scrolls, with what the node holds in view.
  svg.style.width = `clamp(${0.8 * width}px, 100%, ${1.25 * width}px)`;
  svg.replaceChildren(...edges, ...boxes);
  if (first) svg.parentNode.scrollLeft = (svg.parentNode.scrollWidth * place(status.hold)[0]) / width - svg.parentNode.clientWidth / 2;
}
