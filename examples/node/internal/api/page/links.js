// The address bar names what the page shows, as #KIND/ID, so that it can be linked to.

import { h } from "./dom.js";
import { keyOf, nameOf } from "./shards.js";
import { short } from "./words.js";

export const hrefOf = (kind, id) => `#${kind}/${kind === "search" ? encodeURIComponent(id) : id}`;

const forms = { payment: /^[0-9a-f]{64}$/, block: /^[0-9a-f]{64}$/, address: /^[0-9a-z]+$/, invoice: /^[0-9a-z]+$/, shard: /^-?\d+\/\d+$/ };

// Whatever else follows the # is searched for, such as a bare ID.
export function subjectOf(hash) {
  let text = hash.slice(1);
  try {
    text = decodeURIComponent(text);
  } catch {
    // A stray % is part of the text.
  }
  const [, kind, id] = text.match(/^(payment|block|address|invoice|shard|search)\/(.*)$/s) ?? [];
  if (forms[kind]?.test(id)) return { kind, id };
  return text ? { kind: "search", id: id ?? text } : { kind: "welcome" };
}

export const link = (kind, id, text) => h("a", { href: hrefOf(kind, id) }, text ?? h("code", {}, short(id)));

export const shardLink = (p, text = nameOf(p)) => link("shard", keyOf(p), text);

export const nicknameOf = (status, address) => (address === status.faucet ? "the faucet" : [status.wallet, status.plain_wallet].includes(address) ? "this node’s wallet" : undefined);
