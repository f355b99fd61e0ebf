// A payment: how much, whether to count on it, from where to where, and its way to the root.

import { classes, h } from "../dom.js";
import { link, nicknameOf, shardLink } from "../links.js";
import { facts, heading, idFact, quiet, verdict } from "../parts.js";
import { ancestorOf, blockName, keeps, nameOf } from "../shards.js";
import { amount, count, joined, moment, roughly } from "../words.js";

const shownParties = 8;
const sources = {
  blocks: "This node has checked the payment itself.",
  proof: "This node has checked a proof that the root covers the payment, and is sure of what stands under “To”. The total, the fee and the blocks on its way are a peer’s word.",
  peer: "This node does not hold the payment’s shard, and so far has only a peer’s word for it.",
};

export const pauseSeconds = 0.5;
export const route = (id) => `transactions/${id}/details`;
export const place = (payment) => payment;

export function missing(id, { status }) {
  const pruned = status.horizon ? " If this is the ID of an old block, the node has pruned it." : "";
  return [
    heading("Payment", "Not found"),
    verdict("plain", "Still looking.", "No node in reach knows a payment with this ID. It may not have been sent yet, or another payment may have replaced it.", pruned),
    facts(idFact(id)),
  ];
}

export function show(p, { status }) {
  const [paid, caveat] = headline(p, status);
  return [
    heading(p.reward ? "Miner’s reward" : p.payout ? "Payout of rewards" : p.arrival ? "Arrival" : "Payment", amount(paid)),
    caveat && quiet(caveat),
    judge(p, status),
    facts(
      ["From", payers(p, status)],
      ["To", p.to ? parties(p.to, status) : unknown(p), p.first_coin_only && !p.pruned && h("small", {}, "This is its first coin. The proof shows no others.")],
      p.change && ["Change", parties(p.change, status)],
      p.fee !== undefined && [p.arrival ? "Toll" : "Fee", amount(p.fee)],
      ["Time", timeOf(p, status)],
      idFact(p.id)),
    h("h3", {}, "Its way to the root"),
    h("ol", { id: "steps" }, steps(p, status)),
    p.arrivals && [h("h3", {}, "Its coins for other shards"), h("ul", { id: "arrivals" }, p.arrivals.map(arrival)), p.more_arrivals && quiet(`And ${p.more_arrivals} more.`)],
    quiet(p.pruned ? "This node has pruned the payment’s block, and keeps the proof that the root covers it." : sources[p.source]),
  ];
}

// Only who knows the payers can tell the change from what was paid.
function headline(p, status) {
  const homeShard = status.network.spend === "home-shard", signed = !p.reward && !p.payout && !p.arrival;
  const withChange = signed && (!p.from || (homeShard && !p.change && p.to.length > 1)) && "This includes any change.";
  if (p.reward && homeShard) return [p.value, "It cannot be spent until a payout has made it part of a coin."];
  if (p.paid !== undefined) return [p.paid, homeShard && withChange]; // there a wallet's change goes to a new address
  if (p.to && !p.first_coin_only) return [p.to.reduce((sum, party) => sum + party.value, 0), withChange];
  return [p.value, p.pruned ? "This is its first coin. It may have made others." : withChange];
}

function timeOf(p, status) {
  const ownBlock = p.path[0]?.height && keeps(status, p.shard) !== "nothing";
  if (p.time) return [moment(1000 * p.time), !ownBlock && h("small", {}, "when a block above covered it")];
  if (p.received) return [moment(1000 * p.received), h("small", {}, "when this node was handed it")];
  return p.state === "queued" ? "Not in a block yet" : unknown(p);
}

function judge(p, status) {
  if (p.disputed) return verdict("bad", "In dispute.", "Do not count on this payment yet: the root chain with the most work is contested.");
  if (p.state === "queued") return verdict("waiting", "Not yet settled.", `It waits for a block in ${nameOf(p.shard)}.`);
  if (p.state === "included") return verdict("waiting", "Not yet settled.", "It is in a block, and waits for the root to cover that.");
  const depth = `${count(p.confirmations, "confirmation")}, with ${roughly(p.work)} hashes of work behind it.`;
  if (!status.synced) return verdict("waiting", "Settled as far as this node knows.", "The node is behind its peers. It counts ", depth);
  if (p.arrivals?.some((a) => !atHome(a))) return verdict("waiting", "On its way home.", "The root covers it, and a coin has yet to arrive in its owner’s shard.");
  if (p.arrivals?.some((a) => a.state !== "covered")) return verdict("waiting", "Not yet settled.", "Its coins have arrived, and the root has yet to cover that.");
  return verdict("good", "Settled.", "It has ", depth);
}

const atHome = ({ state }) => state === "included" || state === "covered";

function arrival(a) {
  const way = atHome(a) ? [link("payment", a.id, "has arrived"), " in "] : a.state === "queued" ? "waits for a block in " : "is on its way to ";
  return h("li", { "data-key": a.id }, amount(a.value), " ", way, shardLink(a.home));
}

const unknown = (p) => h("span", { class: "quiet" }, p.pruned ? "Pruned with its block" : `Known to the holders of ${nameOf(p.shard)}`);

function payers(p, status) {
  if (p.reward) return "New coins, and the fees of its block";
  if (p.payout) return ["The rewards for blocks of ", shardLink(p.shard)];
  if (p.arrival) return ["Payment ", link("payment", p.arrival.payment), " in ", shardLink(p.arrival.shard)];
  if (!p.from) return unknown(p);
  return [parties(p.from, status), p.unknown_inputs && h("small", {}, `It also spends ${count(p.unknown_inputs, "input")} whose owner this node does not know.`)];
}

function parties(all, status) {
  const line = ({ address, value, coins, homes }) => h("li", { "data-key": address },
    address ? link("address", address, nicknameOf(status, address) ?? h("code", { title: address }, `${address.slice(0, 12)}…${address.slice(-6)}`)) : "a script without an address",
    h("small", {}, amount(value), coins > 1 && ` in ${coins} parts`, homes && `, in ${homes.length > 3 ? count(homes.length, "shard") : joined(homes.map(nameOf))}`));
  const rest = all.slice(shownParties);
  return [
    h("ul", {}, all.slice(0, shownParties).map(line)),
    rest.length > 0 && h("details", {}, h("summary", {}, `${rest.length} more`), h("ul", {}, rest.map(line))),
  ];
}

function steps(p, status) {
  const item = (reached, ...content) => h("li", { class: classes(reached && "reached") }, content);
  const items = [!p.reward && !p.payout && item(true, "Sent to ", shardLink(p.shard))];
  for (let i = 0; i <= Math.max(p.shard.level, 0); i++) {
    const at = ancestorOf(status, p.shard, p.shard.level - i), step = p.path[i], verb = i ? "Covered by " : "Included in ";
    if (!step) items.push(item(false, `Waiting for ${nameOf(at)}`));
    else if (!step.height) items.push(item(true, verb, `a pruned block of ${nameOf(at)}`));
    else items.push(item(true, verb, keeps(status, at) === "nothing" ? blockName(step) : link("block", step.block, blockName(step))));
  }
  return items;
}
