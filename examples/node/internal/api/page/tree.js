// Draws the shards, each with its latest blocks. If they do not all fit, it draws one
// branch, with the sibling of each of its shards.

import { classes, h } from "./dom.js";
import { hrefOf } from "./links.js";
import { quiet } from "./parts.js";
import { ancestorOf, contains, keyOf, labelOf, nameOf, same } from "./shards.js";
import { number } from "./words.js";

const leastBoxWidth = 136, shownBlocks = 10;
const notes = { blocks: "held here", headers: "headers only", nothing: "not followed" };

// The branch passes through the first shard of interest, and below it leads to the next.
function branchRows(status, rows, interests) {
  let at = rows[0][0].shard;
  const shown = [rows[0]];
  for (const row of rows.slice(1)) {
    const children = row.filter((s) => contains(status, at, s.shard));
    if (children.length === 0) break; // of a deep tree the status has only what the node follows
    const leads = interests.map((p) => children.find((s) => contains(status, s.shard, p)));
    at = (leads.find(Boolean) ?? children[0]).shard;
    shown.push(children);
  }
  return [shown, at];
}

function box(state, { step, chosen, mark }) {
  const first = Math.max(1, state.height - shownBlocks + 1), blocks = [];
  for (let n = first; n <= state.height; n++) blocks.push(h("i", { class: n === step?.height ? "reached" : n <= state.covered && "covered" }));
  const style = classes("shard", state.keeps, step && "reached", chosen && "chosen", mark && (mark.over ? "blamed" : "disputed"));
  return h("a", { class: style, href: hrefOf("shard", keyOf(state.shard)) },
    h("b", {}, labelOf(state.shard)),
    h("span", { class: "height", title: "Its height" }, state.keeps !== "nothing" && number(state.height)),
    h("small", {}, mark?.note ?? notes[state.keeps]),
    h("span", { class: "strip" }, blocks));
}

// The boxes of a row share its width evenly, so the lines need no measuring.
function lines(status, above, row, stepAt) {
  const middle = (i, of) => (100 * (i + 0.5)) / of.length;
  const paths = row.map(({ shard: p }, i) => {
    const parent = ancestorOf(status, p, p.level - 1), from = middle(i, row), to = middle(above.findIndex((s) => same(s.shard, parent)), above);
    return h("path", { class: stepAt(p) && stepAt(parent) ? "reached" : "edge", d: `M${from} 2 C${from} 1 ${to} 1 ${to} 0` });
  });
  paths.sort((a, b) => a.classList.contains("reached") - b.classList.contains("reached")); // the payment's way goes on top
  return h("svg", { viewBox: "0 0 100 2", preserveAspectRatio: "none", "aria-hidden": true }, paths);
}

// The place is the shard that the visitor looks at, and the blocks to light up.
export function showTree(status, place, marks, width) {
  const all = [...Map.groupBy(status.shards, (s) => s.shard.level).values()], whole = all.at(-1).length <= Math.max(2, width / leastBoxWidth);
  const [rows, leaf] = whole ? [all] : branchRows(status, all, [place?.shard, ...marks.map((m) => m.shard), status.hold].filter(Boolean));
  const stepAt = (p) => place?.path.find((step) => same(p, step.shard));
  const markAt = (p, below = []) => {
    const hides = !below.some((s) => contains(status, p, s.shard)) && marks.find((m) => contains(status, p, m.shard));
    return marks.find((m) => same(p, m.shard)) ?? (hides ? { ...hides, note: hides.over ? "fault below" : "dispute below" } : undefined);
  };
  const key = (style, text) => h("li", {}, h("i", { class: style }), text);
  return [
    rows.map((row, i) => [
      i > 0 && lines(status, rows[i - 1], row, stepAt),
      h("div", { class: "level" }, row.map((s) => h("div", { "data-key": keyOf(s.shard) },
        box(s, { step: stepAt(s.shard), chosen: same(s.shard, place?.shard), mark: markAt(s.shard, rows[i + 1]) })))),
    ]),
    h("ul", { id: "legend" }, key("covered", "block that the root covers"), key("", "not yet covered"), place?.path.length > 0 && key("reached", "what you are following")),
    !whole && quiet(`This is the branch of ${nameOf(leaf)}, one of ${number(all[1].length ** leaf.level)}. Choose a shard to see below it.`),
  ];
}
