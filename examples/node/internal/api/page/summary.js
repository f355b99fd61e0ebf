// The network in a sentence and four figures, and its latest payments.

import { h } from "./dom.js";
import { link } from "./links.js";
import { paymentTable, quiet } from "./parts.js";
import { holdsAll, nameOf } from "./shards.js";
import { count, joined, number, roughly, sentence } from "./words.js";

const shownPayments = 8;

export function showSummary(status) {
  const { structure, interval, name } = status.network;
  const part = status.hold.level === 0 ? "the whole tree" : `the branch of ${nameOf(status.hold)}`;
  const holds = status.without ? `${part}, without ${joined(status.without.map(nameOf))}` : part;
  const figure = (name, value) => h("div", {}, h("dt", {}, name), h("dd", {}, value));
  return [
    quiet(`${name ?? "It"} has ${count(status.open_levels, "level")} in the ${structure} structure, and aims at a root block every ${interval === 1 ? "second" : count(interval, "second")}. `,
      `This node holds ${holds}.`, status.horizon && ` It has pruned up to root block ${number(status.horizon)}.`),
    status.growth && quiet(growth(status)),
    status.load?.budget > 0 && quiet(budget(status.load)),
    status.thin && quiet(`This node knows of too few holders of ${status.thin.length > 4 ? count(status.thin.length, "shard") : joined(status.thin.map((t) => nameOf(t.shard)))}, and of any shards below.`),
    h("dl", { id: "figures" },
      figure("Root block", status.height ? link("block", status.tip, number(status.height)) : "0"),
      figure("Payments waiting", number(status.queued)),
      figure("Peers", status.peers.length),
      figure("Hashes a round", roughly(status.round_work))),
  ];
}

function growth({ open_levels: next, growth: { opens_at: opensAt, votes, blocks, needed, window } }) {
  if (opensAt) return `Its miners have voted for level ${next}, which opens with root block ${number(opensAt)}.`;
  return `Of this window’s ${count(blocks, "root block")} so far, ${number(votes)} voted to open level ${next}. That takes ${number(needed)} of ${number(window)}.`;
}

export function showRecent({ data, error }, status) {
  const payments = data?.toSorted((a, b) => b.time - a.time).slice(0, shownPayments);
  return [
    h("h2", {}, holdsAll(status) ? "Latest payments" : "Latest payments in this node’s shards"),
    payments?.length ? paymentTable(payments) : quiet(payments ? "There are none to show." : error ? sentence(error) : "Looking…"),
  ];
}

const megabytes = (bytes) => `${Math.round(bytes / 1e6).toLocaleString("en")} MB`;

function budget(load) {
  const cost = load.bytes_per_day ? `Its shards cost about ${megabytes(load.bytes_per_day)} of download a day` : "It does not know yet what its shards cost";
  return `${cost}, and its budget is ${megabytes(load.budget)}.${load.obstacle ? ` It holds more than it would like: ${load.obstacle}.` : ""}`;
}
