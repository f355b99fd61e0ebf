// Follows what the address bar names. Each subject has a poll of its own, so nothing that
// was said of one can stay under another.
//
// A view has a route to poll, a pause, and show. It may have missing, for a 404; place, for
// what to mark in the tree; and redirect.

import { poll } from "./api.js";
import { h } from "./dom.js";
import { link, subjectOf } from "./links.js";
import { heading, quiet, verdict } from "./parts.js";
import * as address from "./views/address.js";
import * as block from "./views/block.js";
import * as invoice from "./views/invoice.js";
import * as payment from "./views/payment.js";
import * as search from "./views/search.js";
import * as shard from "./views/shard.js";
import { capital, sentence } from "./words.js";

const views = { address, block, invoice, payment, search, shard };

export function follow(hash, changed) {
  const { kind, id } = subjectOf(hash), view = views[kind];
  if (!view) return { hash, kind, stop() {}, place() {}, show: welcome };
  const answer = poll(view.route(id), { pauseSeconds: view.pauseSeconds }, () => {
    const next = answer.data && view.redirect?.(answer.data);
    if (next) location.replace(next);
    else changed();
  });
  return {
    hash,
    kind,
    stop: answer.stop,
    stale: () => Boolean(answer.data && answer.error),
    place: () => (answer.data || kind === "shard" ? view.place?.(answer.data, id) : undefined),
    show(context) {
      const { data, error } = answer;
      if (data && context.status) return view.show(data, { id, ...context });
      if (error?.status === 404 && view.missing && context.status) return view.missing(id, context);
      if (error?.status === 400) return [heading(capital(kind), "Nothing found"), verdict("plain", sentence(error))];
      if (error) return [heading(capital(kind), "No answer yet"), verdict("waiting", sentence(error), "The page keeps trying.")];
      return [heading(capital(kind), "Looking…"), quiet(h("code", { class: "whole" }, id.slice(0, 100)))];
    },
  };
}

function welcome({ status }) {
  return [
    heading("Explorer", "Has a payment arrived?"),
    h("p", {}, "Paste its ID in the box above, or the address that it was sent to. A link or the first six digits of an ID will do."),
    h("p", {}, "A payment goes into a block of one shard. Each shard above then covers that block in turn, and once the root does, the payment has settled."),
    status?.faucet && h("p", {}, "To watch that happen, send a test payment. It goes to ", link("address", status.wallet, "this node’s wallet"), "."),
  ];
}
