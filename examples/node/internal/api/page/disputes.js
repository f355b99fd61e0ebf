// Tells disputes in plain words: what went wrong, in which shard, and how it ended.

import { classes, h } from "./dom.js";
import { link, shardLink } from "./links.js";
import { quiet } from "./parts.js";
import { nameOf } from "./shards.js";
import { capital, clock, short, when } from "./words.js";

const recentMilliseconds = 30_000, shownCases = 5, shownSteps = 8;
const isRecent = (time) => Date.now() - new Date(time) < recentMilliseconds;
const isOver = (k) => k.state !== "open" && k.state !== "overruled";
const shardAtFault = (k) => k.fault?.shard ?? k.shard;

const steps = {
  raised: (where) => `Warned the others that something in or below ${where} does not come.`,
  heeded: (where) => `Heard a warning about ${where}, and asked for the blocks that it lists.`,
  doubted: (where) => `Set ${where} aside, with all that builds on it.`,
  cleared: (where) => `Took ${where} back.`,
  condemned: (where) => `Threw out ${where}, with all that builds on it.`,
  overruled: (where) => `Followed ${where} despite its dispute.`,
};

// Each has a title, a note for the tree, and a sentence.
function outcomeOf({ state, kind }) {
  const invalid = kind === "invalid";
  switch (state) {
    case "overruled":
      return ["Overruled", "overruled", "The chain that builds on it is far ahead, so this node follows it all the same. Do not count on any payment since."];
    case "cleared":
      return ["Dispute over", "cleared", "It has come since, and this node has taken the block back."];
    case "dismissed":
      return ["Dispute over", "accepted", "This node’s operator has accepted the block and its damage."];
    case "left_out":
      return invalid
        ? ["Dispute over", "block thrown out", "The block was thrown out, and nothing in it counts."]
        : ["Dispute over", "block left out", "The network has gone on without the block."];
    default:
      return invalid
        ? ["In dispute", "invalid block", "This node has thrown it out, and waits for the network to go on without it."]
        : ["In dispute", "withheld block", "Nobody can check it, so this node has set it aside."];
  }
}

export function tell(k, status) {
  const [title, note, outcome] = outcomeOf(k), p = shardAtFault(k);
  // A dossier names the very block. Of what is withheld, a node knows only what it lies under.
  const where = k.fault || p.level === status.network.levels - 1 ? " in " : " in or below ";
  const deed = k.kind === "invalid" ? (k.fault?.deed ?? "broke a rule of the network") : "was announced, but its contents were withheld";
  return { title, note, outcome, over: isOver(k), cause: [link("block", k.fault?.block ?? k.block, "A block"), where, shardLink(p), ` ${deed}.`] };
}

// One fault can put several blocks in dispute. Those that are not over come first.
export function distinct(cases) {
  const sorted = cases.toSorted((a, b) => isOver(a) - isOver(b)), cause = (k) => k.fault?.block ?? k.block;
  return sorted.filter((k, i) => sorted.findIndex((other) => cause(other) === cause(k)) === i);
}

// The tree marks a shard while its dispute lasts, and for a moment after one that ended at once.
export function marksOf(cases) {
  const marked = cases.filter((k) => !isOver(k) || (k.state === "left_out" && isRecent(k.time)));
  return distinct(marked).map((k) => ({ shard: shardAtFault(k), note: outcomeOf(k)[1], over: isOver(k) }));
}

export function showDisputes(status, cases, problem) {
  const log = status.dispute_steps ?? [], alert = log.findLast((s) => !s.block && isRecent(s.time));
  if (cases.length + log.length === 0) return [];
  const all = distinct(cases), lasting = all.some((k) => !isOver(k));
  return [
    h("h2", {}, "Disputes"),
    !lasting && quiet(alert ? `There is a warning that a block in or below ${nameOf(alert.shard)} is slow to come. No dispute is open.` : "No dispute is open."),
    h("ul", { id: "cases" }, all.slice(0, shownCases).map((k) => showCase(k, status, problem))),
    all.length > shownCases && quiet(`And ${all.length - shownCases} more.`),
    log.length > 0 && h("details", { "data-key": "steps" }, h("summary", {}, "What this node did"), h("ol", { id: "dispute-steps" }, log.slice(-shownSteps).map(showStep))),
  ];
}

function showCase(k, status, problem) {
  const { title, cause, outcome, over } = tell(k, status);
  return h("li", { "data-key": k.block, class: classes(over && "over") },
    h("p", {}, h("strong", { class: "tag" }, title), k.time && h("time", {}, when(k.time))),
    h("p", {}, cause, " ", outcome),
    k.fault?.reason && h("details", { "data-key": "reason" }, h("summary", {}, "The rule that it broke"), h("code", {}, k.fault.reason)),
    k.state === "overruled" && h("details", { "data-key": "end" }, h("summary", {}, "End this dispute"),
      h("p", {}, "The node then treats the block as valid for good, whatever it did, and payments settle again. This cannot be undone."),
      h("button", { type: "button", "data-dismiss": k.block }, "Accept the block"),
      problem?.block === k.block && h("p", { class: "bad", role: "alert" }, problem.text)));
}

function showStep({ step, shard: p, block, count, time }) {
  const where = block ? `block ${short(block)} of ${nameOf(p)}` : nameOf(p);
  return h("li", {}, h("time", {}, clock(time)), h("span", {}, steps[step]?.(where) ?? `${capital(step)}: ${where}.`, count > 1 && ` (${count} times)`));
}
