// Joins the parts. Every redraw works the whole page out from the node's latest answers.

import { dismissalProblem, forgetProblem, listen, showSend } from "./actions.js";
import { poll } from "./api.js";
import { marksOf, showDisputes } from "./disputes.js";
import { $, h, render } from "./dom.js";
import { hrefOf } from "./links.js";
import { showNotices, showPulse } from "./notices.js";
import { follow } from "./subject.js";
import { showRecent, showSummary } from "./summary.js";
import { showTree } from "./tree.js";

// The node answers these by itself and at once, unless it is paused or gone.
const brisk = { pauseSeconds: 0.5, seconds: 4 };
const network = poll("status", brisk, redraw), disputes = poll("disputes", brisk, redraw);
const recent = poll("transactions", { pauseSeconds: 1 }, redraw);
let subject = follow(location.hash, redraw);

function redraw() {
  const status = network.data, cases = disputes.data ?? [];
  document.body.classList.toggle("stale", Boolean(network.error));
  $("subject").classList.toggle("stale", Boolean(subject.stale?.()));
  render($("pulse"), showPulse(network));
  render($("notices"), showNotices(network, cases));
  render($("subject"), h("div", { "data-key": subject.hash }, subject.show({ status, cases })));
  showSend(network);
  if (!status) return;
  render($("summary"), showSummary(status));
  render($("tree"), showTree(status, subject.place(), marksOf(cases), $("tree").clientWidth));
  render($("disputes"), showDisputes(status, cases, dismissalProblem()));
  render($("recent"), showRecent(recent, status));
}

function navigate() {
  subject.stop();
  subject = follow(location.hash, redraw);
  forgetProblem();
  const walksTheTree = subject.kind === "shard" && $("tree").contains(document.activeElement);
  redraw();
  if (walksTheTree) return;
  scrollTo(0, 0);
  if (subject.kind === "search") return; // the text may need mending
  $("query").value = "";
  $("subject").focus({ preventScroll: true });
}

$("find").onsubmit = (event) => {
  event.preventDefault();
  location.hash = hrefOf("search", $("query").value.trim().toWellFormed());
};
addEventListener("hashchange", navigate);
addEventListener("resize", redraw);
listen(() => network.data, redraw);
redraw();
