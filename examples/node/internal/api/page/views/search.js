// What the box has found. The node reads the text, so the page knows no format of an address.

import { h } from "../dom.js";
import { hrefOf, link } from "../links.js";
import { heading, table, verdict } from "../parts.js";
import { capital } from "../words.js";

export const pauseSeconds = 5;
export const route = (text) => `search?q=${encodeURIComponent(text.slice(0, 1001).toWellFormed())}`;
export const redirect = (matches) => matches.length === 1 && hrefOf(matches[0].kind, matches[0].id);

export function show(matches, { id }) {
  if (matches.length === 0) {
    return [
      heading("Search", "Nothing found"),
      verdict("plain", `Nothing here matches “${id.slice(0, 100)}”.`, "A short ID finds only what is recent and in this node’s shards. The whole ID reaches further."),
    ];
  }
  return [heading("Search", "Which one do you mean?"), table(["Kind", "ID"], matches.map((m) => [m.id, capital(m.kind), link(m.kind, m.id, h("code", {}, `${m.id.slice(0, 16)}…`))]))];
}
