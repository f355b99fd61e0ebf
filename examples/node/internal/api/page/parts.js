// Pieces that the views share.

import { h } from "./dom.js";
import { link, shardLink } from "./links.js";
import { labelOf } from "./shards.js";
import { amount, when } from "./words.js";

export const heading = (kind, title) => [h("p", { class: "kind" }, kind), h("h2", {}, title)];

// The tone is "good", "waiting", "bad" or "plain".
export const verdict = (tone, title, ...text) => h("p", { id: "verdict", class: `verdict ${tone}` }, h("strong", { role: "status" }, title), " ", text);

// Each fact is a name and what follows it. A false one is left out.
export function facts(...rows) {
  return h("dl", { class: "facts" }, rows.filter(Boolean).map(([name, ...value]) => h("div", { "data-key": name }, h("dt", {}, name), h("dd", {}, value))));
}

export const idFact = (id, name = "ID") => [name, h("code", { class: "whole" }, id)];

export const quiet = (...text) => h("p", { class: "quiet" }, text);

// Each row is a key and its cells.
export function table(header, rows) {
  return h("table", { "data-key": header.join() },
    h("thead", {}, h("tr", {}, header.map((name) => h("th", { scope: "col", class: name.toLowerCase() }, name)))),
    h("tbody", {}, rows.map(([key, ...cells]) => h("tr", { "data-key": key }, cells.map((cell, i) => h("td", { class: header[i].toLowerCase() }, cell))))));
}

export function amountPaid({ kind, paid, value }) {
  if (kind) return `${kind} of ${amount(value)}`;
  return paid === undefined ? "–" : amount(paid);
}

export function paymentTable(payments) {
  return table(["Payment", "Time", "Shard", "Amount"],
    payments.map((p) => [p.id, link("payment", p.id), when(1000 * p.time), shardLink(p.shard, labelOf(p.shard)), amountPaid(p)]));
}
