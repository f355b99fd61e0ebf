// A block: whether it counts, its neighbours, and its payments.

import { tell } from "../disputes.js";
import { h } from "../dom.js";
import { link, shardLink } from "../links.js";
import { amountPaid, facts, heading, idFact, quiet, table, verdict } from "../parts.js";
import { blockName, keeps } from "../shards.js";
import { capital, count, moment, roughly } from "../words.js";

export const pauseSeconds = 1;
export const route = (hash) => `blocks/${hash}/details`;
export const place = (b) => ({ shard: b.shard, path: b.best ? [b] : [] });

const caseAbout = (hash, cases) => cases.find((k) => k.block === hash || k.fault?.block === hash);

function story(k, status) {
  const { title, cause, outcome, over } = tell(k, status);
  return verdict(over && k.state !== "left_out" ? "plain" : "bad", `${title}.`, cause, " ", outcome);
}

// A node does not store a block that it has refused, or that never came whole.
export function missing(hash, { status, cases }) {
  const k = caseAbout(hash, cases), pruned = status.horizon ? ", or the node may have pruned it" : "";
  return [
    heading("Block", k ? "A disputed block" : "Not found"),
    k ? story(k, status) : verdict("plain", "This node does not have the block.", `It may be in a shard that the node does not follow${pruned}.`),
    facts(idFact(hash)),
  ];
}

export function show(b, { status, cases }) {
  const k = caseAbout(b.hash, cases), neighbour = (n) => link("block", n.block, blockName(n));
  return [
    heading("Block", capital(blockName(b))),
    k && k.state !== "cleared" ? story(k, status) : judge(b, cases),
    facts(
      ["Time", moment(1000 * b.time)],
      ["Shard", shardLink(b.shard)],
      ["Work", `${roughly(b.work)} hashes`],
      b.before && ["Before it", neighbour(b.before)],
      b.after && ["After it", neighbour(b.after)],
      b.covers && ["Covers", h("ul", {}, b.covers.map((n) => h("li", {}, neighbour(n))))],
      b.best && b.transactions && ["Reward", link("payment", b.transactions[0])],
      idFact(b.hash)),
    contents(b, status),
  ];
}

function judge(b, cases) {
  if (b.disputed && !b.best) return verdict("bad", "Set aside.", "It builds on a disputed block.");
  if (!b.best) return verdict("plain", "Not on the best chain.", "The node follows a rival, so what is in this block does not count.");
  if (!b.confirmations) return verdict("waiting", "Not yet settled.", "No root block covers it yet.");
  const depth = `It has ${count(b.confirmations, "confirmation")}`;
  if (cases.some((k) => k.state === "open" || k.state === "overruled")) return verdict("waiting", "On the best chain.", depth, ", but a dispute is not over.");
  return verdict("good", "Settled.", depth, ".");
}

function contents(b, status) {
  if (b.pruned) return quiet("This node has pruned the block’s payments, and keeps its header.");
  if (keeps(status, b.shard) !== "blocks") return quiet("This node keeps only the headers of this shard, so it cannot list the payments.");
  const ids = b.transactions.slice(1), listed = b.payments ?? [], rest = ids.slice(0, ids.length - listed.length).reverse();
  return [
    h("h3", {}, ids.length ? count(ids.length, "payment") : "No payments"),
    listed.length > 0 && table(["Payment", "Amount"], listed.map((p) => [p.id, link("payment", p.id), amountPaid(p)])),
    rest.length > 0 && h("details", {}, h("summary", {}, listed.length ? `${rest.length} more` : "Their IDs"),
      h("p", { class: "ids" }, rest.map((id) => link("payment", id)))),
  ];
}
