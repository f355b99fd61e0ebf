// An address: what it can spend, what is on its way, and the payments that brought it.

import { h } from "../dom.js";
import { link, nicknameOf } from "../links.js";
import { facts, heading, idFact, quiet, table, verdict } from "../parts.js";
import { nameOf } from "../shards.js";
import { amount, count, joined } from "../words.js";

const shownCoins = 12;
const sum = (coins) => coins.reduce((total, coin) => total + coin.value, 0);

export const pauseSeconds = 2; // the node asks the holders of every shard
export const route = (address) => `coins/${address}`;

export function show({ coins, queued = [], unreachable }, { id, status, cases }) {
  const ready = coins.filter((coin) => coin.spendable), pending = [...queued, ...coins.filter((coin) => !coin.spendable)];
  const all = [...pending, ...ready.sort((a, b) => b.value - a.value)], nickname = nicknameOf(status, id);
  const silent = unreachable.length > 4 ? count(unreachable.length, "shard") : joined(unreachable.map(nameOf));
  const state = (coin) => (coin.spendable ? "settled" : "pending");
  // No payment made the coins of genesis, and they are all the faucet's.
  const origin = (coin) => (status.faucet === id && coin.made.level === 0 ? h("code", {}, `${coin.id.slice(0, 8)}…`) : link("payment", coin.id));
  return [
    heading(nickname ? `Address of ${nickname}` : "Address", `${unreachable.length ? "At least " : ""}${amount(sum(ready))}`),
    unreachable.length > 0 && verdict("waiting", "This may not be all.", `No node answers for ${silent}.`),
    cases.some((k) => k.state === "open" || k.state === "overruled") && quiet("A dispute is not over, so check each recent payment before you count on it."),
    facts(["Settled", amount(sum(ready))], pending.length > 0 && ["Pending", amount(sum(pending)), h("small", {}, "not yet covered by the root, or a reward that has yet to mature")], idFact(id, "Address")),
    h("h3", {}, all.length ? "Received and not yet spent" : "Nothing unspent was found"),
    all.length > 0 && table(["Payment", "State", "Amount"], all.slice(0, shownCoins).map((coin) => [`${coin.id}:${coin.index}`, origin(coin), state(coin), amount(coin.value)])),
    all.length > shownCoins && quiet(`And ${all.length - shownCoins} more, worth ${amount(sum(all.slice(shownCoins)))}.`),
  ];
}
