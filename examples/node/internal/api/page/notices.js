// Says whether the page can be believed. Each notice is worked out anew from the latest
// answers, so none outlives its cause.

import { distinct, tell } from "./disputes.js";
import { h } from "./dom.js";
import { holdsAll } from "./shards.js";
import { clock, count, duration, sentence } from "./words.js";

// By chance alone, one gap between root blocks in 22,000 is ten intervals long.
const quietIntervals = 10, leastQuietSeconds = 30;

// Returns a word and a tone for the header, and a notice if anything is wrong.
function health({ data: status, error, time }) {
  if (error) return ["No answer", "bad", sentence(error), status ? `What you see is from ${clock(time)}, and may have changed.` : "The page keeps trying."];
  if (!status) return ["Connecting", "waiting"];
  if (status.stranded) return ["Stranded", "bad", "This node cannot catch up.", sentence({ message: status.advice })];
  if (!status.synced) return ["Catching up", "waiting", "This node is catching up with its peers.", "What you see may be out of date."];
  if (status.peers.length === 0 && !holdsAll(status)) {
    return ["No peers", "waiting", "This node has no peers.", "It cannot see what happens in the other shards."];
  }
  if (!status.tip_time) return ["No blocks yet", "waiting"];
  const { interval } = status.network, silence = Date.now() / 1000 - status.tip_time;
  if (silence > Math.max(quietIntervals * interval, leastQuietSeconds)) {
    return ["Standing still", "waiting", `No root block has come since ${silence < 86400 ? clock(1000 * status.tip_time) : `${duration(silence)} ago`}.`, "Payments do not settle until one does."];
  }
  return ["Live", "good"];
}

export function showPulse(answer) {
  const [word, tone] = health(answer);
  return h("span", { class: tone }, word);
}

const notice = (key, tone, title, ...text) => h("p", { "data-key": key, class: `notice ${tone}` }, h("strong", {}, title), " ", text);

export function showNotices(answer, cases) {
  const [, tone, title, text] = health(answer);
  const lasting = answer.data ? distinct(cases).filter((k) => !tell(k, answer.data).over) : [];
  const worst = lasting.find((k) => k.state === "overruled") ?? lasting[0], story = worst && tell(worst, answer.data);
  return [
    title && notice("health", tone, title, text),
    story && notice("dispute", "bad", `${story.title}.`, story.cause,
      worst.state === "overruled" && " This node follows it all the same, so do not count on any payment since.",
      lasting.length > 1 && ` ${count(lasting.length - 1, "more block")} ${lasting.length > 2 ? "are" : "is"} in dispute.`),
  ];
}
