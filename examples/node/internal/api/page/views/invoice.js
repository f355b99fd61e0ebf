// A request for payment to this node's wallet, and how far it is paid.

import { h } from "../dom.js";
import { link } from "../links.js";
import { facts, heading, idFact, verdict } from "../parts.js";
import { amount } from "../words.js";

const stages = {
  unpaid: ["waiting", "Not paid.", "Let the payer scan the code, or send them the request."],
  seen: ["waiting", "Seen, but not paid.", "A payment seems to be on its way. Nothing vouches for it yet."],
  arrived: ["waiting", "Arrived.", "It is in a block of this wallet’s branch, and waits for confirmations."],
  settled: ["good", "Settled.", "It is paid."],
};

export const pauseSeconds = 0.5;
export const route = (address) => `wallets/node/invoices/${address}`;

export const missing = (address) => [
  heading("Request", "Not found"),
  verdict("plain", "This node’s wallet has made no request with this address."),
  facts(idFact(address, "Address")),
];

export function show({ request, uri, stage, paid, short, excess, misplaced, disputed }) {
  return [
    heading("Request for payment", request.amount ? amount(request.amount) : "Any amount"),
    disputed ? verdict("bad", "In dispute.", "Do not count on its payment yet.") : verdict(...stages[stage]),
    stage === "unpaid" && h("img", { id: "qr", src: `v1/${route(request.address)}/qr`, alt: "The request as a QR code" }),
    facts(
      request.message && ["For", request.message],
      paid && ["Paid", amount(paid)],
      short && ["Lacking", amount(short)],
      excess && ["Too much", amount(excess)],
      misplaced && ["Misplaced", amount(misplaced), h("small", {}, "sent to the wrong shard, so it does not count")],
      idFact(uri, "Request"),
      ["Address", link("address", request.address, h("code", { class: "whole" }, request.address))]),
  ];
}
