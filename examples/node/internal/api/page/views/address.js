// An address: what it can spend, what is on its way, and the payments that brought it.

import { h } from "../dom.js";
import { link, nicknameOf } from "../links.js";
import { facts, heading, idFact, quiet, table, verdict } from "../parts.js";
import { nameOf } from "../shards.js";
import { amount, count, joined, short } from "../words.js";

const shownCoins = 10, listedCoins = 500;
const sum = (coins) => coins.reduce((total, coin) => total + coin.value, 0);

export const pauseSeconds = 2; // the node asks the holders of every shard
export const route = (address) => `coins/${address}`;

export function show({ coins, queued = [], unreachable }, { id, status, cases }) {
  const ready = coins.filter((coin) => coin.spendable), pending = [...queued, ...coins.filter((coin) => !coin.spendable)];
  const all = [...pending, ...ready.sort((a, b) => b.value - a.value)], nickname = nicknameOf(status, id);
  const silent = unreachable.length > 4 ? count(unreachable.length, "shard") : joined(unreachable.map(nameOf));
  const state = (coin) => (coin.spendable ? "settled" : "pending");
  // No payment made the coins of genesis, which are a network's funds, or the faucet's and count as made by the root.
  const origin = (coin) => (coin.id === status.funds || (status.faucet === id && coin.made.level === 0) ? h("code", {}, short(coin.id)) : link("payment", coin.id));
  const list = (some) => table(["Payment", "State", "Amount"], some.map((coin) => [`${coin.id}:${coin.index}`, origin(coin), state(coin), amount(coin.value)]));
  const more = (from) => `${all.length - from} more, worth ${amount(sum(all.slice(from)))}`;
  return [
    heading(nickname ? `Address of ${nickname}` : "Address", `${unreachable.length ? "At least " : ""}${amount(sum(ready))}`),
    unreachable.length > 0 && verdict("waiting", "This may not be all.", `No node answers for ${silent}.`),
    cases.some((k) => k.state === "open" || k.state === "overruled") && quiet("A dispute is not over, so check each recent payment before you count on it."),
    facts(["Settled", amount(sum(ready))], pending.length > 0 && ["Pending", amount(sum(pending)), h("small", {}, "not yet covered by the root, or a reward that has yet to mature")], idFact(id, "Address")),
    h("h3", {}, all.length ? "Received and not yet spent" : "Nothing unspent was found"),
    all.length > 0 && list(all.slice(0, shownCoins)),
    all.length > shownCoins && h("details", {}, h("summary", {}, more(shownCoins)), list(all.slice(shownCoins, listedCoins)), all.length > listedCoins && quiet(`And ${more(listedCoins)}.`)),
  ];
}
