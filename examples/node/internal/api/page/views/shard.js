// A shard, with its latest blocks.

import { h } from "../dom.js";
import { link } from "../links.js";
import { heading, quiet, table } from "../parts.js";
import { ancestorOf, keeps, labelOf, same } from "../shards.js";
import { capital, number, when } from "../words.js";

const duties = {
  blocks: "This node holds the shard: it checks and stores every block.",
  headers: "This node keeps only the headers of the shard’s blocks.",
  nothing: "This node does not follow the shard, and asks its holders about payments there.",
};

function positionOf(key) {
  const [level, index] = key.split("/").map(Number);
  return { level, index };
}

export const pauseSeconds = 1;
export const route = (key) => `blocks?shard=${key}&count=10`;
export const place = (_, key) => ({ shard: positionOf(key), path: [] });

export function missing(key, { status }) {
  const p = positionOf(key), listed = status.shards.some((s) => labelOf(s.shard) === labelOf(p));
  const exists = listed || (p.level > 0 && p.level < status.open_levels && same(ancestorOf(status, p, 0), { level: 0, index: 0 }));
  return [heading("Shard", capital(labelOf(p))), quiet(exists ? duties[keeps(status, p)] : status.growth && p.level >= status.open_levels ? "This level is not open." : "This network has no such shard.")];
}

export function show(blocks, context) {
  const payments = (b) => (b.transactions ? number(b.transactions.length - 1) : "–");
  return [
    missing(context.id, context),
    h("h3", {}, blocks.length ? "Latest blocks" : "No blocks to show"),
    blocks.length > 0 && table(["Block", "Time", "Payments"], blocks.toReversed().map((b) => [b.hash, link("block", b.hash, String(b.height)), when(1000 * b.time), payments(b)])),
  ];
}
