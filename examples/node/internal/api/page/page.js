// Polls the node's API. Whatever comes back goes into the page as text only.

import { arityOf, drawTree, nameOf, parentOf } from "./tree.js";

const pollMilliseconds = 400, testValue = 1_000_000;
const $ = (id) => document.getElementById(id);
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const coins = (satoshis) => (satoshis / 1e8).toFixed(8);
const sources = {
  blocks: "This node holds its shard.",
  proof: "This node checked a peer’s proof against its own root chain.",
  peer: "So far this is only a peer’s word.",
};

const disputeSteps = {
  raised: { note: "alert raised", tell: (where) => `Mined an alert about ${where}: something under it does not come.` },
  heeded: { note: "alert heeded", tell: (where) => `Heeded an alert about ${where}, and asked for the blocks that it lists.` },
  doubted: { note: "withheld", tell: (where) => `Left ${where} and all above it: something under it is withheld.` },
  cleared: { tell: (where) => `Took ${where} back: all under it has come.` },
  condemned: { note: "invalid block", tell: (where) => `Threw out ${where} and all above it: a dossier shows a fault.` },
  overruled: { note: "overruled", tell: (where) => `Follows ${where} despite its dispute: its chain leads by too much.` },
};

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Leaves text that has not changed alone, so that it can be selected and is not read out again.
function setText(id, text) {
  if ($(id).textContent !== String(text)) $(id).textContent = text;
}

function setItems(id, items) {
  if ($(id).textContent !== items.map((item) => item.textContent).join("")) $(id).replaceChildren(...items);
}

async function call(route, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`v1/${route}`, body && post);
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

function showStatus(status) {
  const { structure, levels, interval } = status.network;
  const holds = status.hold.level === 0 ? "the whole tree" : `the branch of ${nameOf(status.hold)}`;
  const pruned = status.horizon ? ` It has pruned up to root block ${status.horizon}.` : "";
  setText("summary", `Structure: ${structure}. Levels: ${levels}. A root block about every ${interval} s. This node holds ${holds}.${pruned}`);
  $("stranded").hidden = !status.stranded;
  $("stranded").textContent = `This node cannot catch up: ${status.advice}.`;
  setText("height", status.height);
  setText("work", compact.format(status.round_work));
  setText("peers", status.peers.length);
  setText("queued", status.queued);
  setItems("level", status.fee_rates.map((_, level) => element("option", { selected: level === levels - 1 }, String(level))));
}

function showRecent(recent) {
  $("none").hidden = recent.length > 0;
  $("recent").hidden = recent.length === 0;
  setItems("recent-rows", recent.slice(0, 8).map((p) => element("tr", {},
    element("td", {}, element("a", { href: `#${p.id}` }, `${p.id.slice(0, 6)}…`)),
    element("td", {}, `${p.shard.level}/${p.shard.index}`),
    ...[p.paid, p.fee].map((amount) => element("td", {}, amount === undefined ? "–" : coins(amount))))));
}

// Returns a note for each shard with a recent step. An alert does not hide a verdict.
function showDisputes({ disputes = [], dispute_steps: steps = [] }) {
  const recentMilliseconds = 30_000, notes = new Map();
  const recent = steps.filter((s) => Date.now() - new Date(s.time) < recentMilliseconds);
  for (const s of [...recent.filter((s) => !s.block), ...recent.filter((s) => s.block)]) notes.set(nameOf(s.shard), disputeSteps[s.step].note);
  $("legend-disputed").hidden = ![...notes.values()].some(Boolean);
  $("disputes").hidden = disputes.length + steps.length === 0;
  const open = disputes.slice(-4).map((d) => `block ${d.block.slice(0, 8)}… of ${nameOf(d.shard)} (${d.kind}${d.overruled ? ", overruled" : ""})`);
  setText("open-disputes", open.length ? `In dispute: ${open.join(", ")}${disputes.length > open.length ? ", and older ones" : ""}.` : "No block is in dispute here.");
  setItems("dispute-steps", steps.slice(-8).map((s) => element("li", { className: s.step },
    element("time", {}, new Date(s.time).toLocaleTimeString("en-GB")),
    element("span", {}, disputeSteps[s.step].tell(s.block ? `block ${s.block.slice(0, 8)}… of ${nameOf(s.shard)}` : nameOf(s.shard)), s.count > 1 ? ` (${s.count} times)` : ""),
    ...(s.reason ? [element("small", {}, s.reason)] : []))));
  return notes;
}

// A miner's reward has no fee, and a peer of the first release does not tell it.
function describeAmounts({ paid, fee, value }) {
  if (paid === undefined || fee === undefined) return `Its outputs add up to ${coins(value)}.`;
  return `Pays ${coins(paid)}, with a fee of ${coins(fee)}.`;
}

function showPayment(id, payment, status) {
  $("payment").hidden = !id;
  $("payment").dataset.state = payment?.state ?? "unknown";
  setText("payment-id", id);
  $("verdict").classList.toggle("disputed", Boolean(payment?.disputed));
  setText("amounts", payment ? describeAmounts(payment) : "");
  if (!payment) {
    setItems("steps", []);
    setText("verdict", "No node in reach knows this transaction. Still looking…");
    return;
  }
  const steps = [element("li", { className: "reached" }, `Queued in ${nameOf(payment.shard)}`)];
  for (let p = payment.shard, i = 0; i === 0 || p.level >= 0; p = parentOf(p, arityOf(status)), i++) {
    const step = payment.path[i];
    steps.push(step
      ? element("li", { className: "reached" }, `${i ? "Covered by" : "Included in"} ${nameOf(p)}, block ${step.height}`, element("small", {}, `${step.block.slice(0, 24)}…`))
      : element("li", {}, `Waiting for ${nameOf(p)}`));
  }
  setItems("steps", steps);
  const { confirmations, work, source } = payment;
  const disputed = "In dispute: the root chain with the most work is contested. Do not count on this payment yet.";
  const settled = `Settled: ${confirmations} ${confirmations === 1 ? "confirmation" : "confirmations"}, ${compact.format(work)} hashes behind it.`;
  setText("verdict", `${payment.disputed ? disputed : confirmations ? settled : "Not yet settled."} ${sources[source]}`);
}

const isID = (text) => /^[0-9a-f]{64}$/i.test(text);

// The address bar holds the payment that is followed, so it can be linked to.
async function refresh() {
  const id = isID(location.hash.slice(1)) ? location.hash.slice(1) : "";
  const unknown = (error) => (error.status === 404 ? null : Promise.reject(error));
  const payment = id ? await call(`transactions/${id}`).catch(unknown) : null;
  const [status, recent] = await Promise.all([call("status"), call("transactions")]);
  showStatus(status);
  showRecent(recent);
  showPayment(id, payment, status);
  drawTree($("tree"), status, payment?.path ?? [], showDisputes(status));
}

$("send").onsubmit = async (event) => {
  event.preventDefault();
  const button = event.target.querySelector("button");
  button.disabled = true;
  try {
    const [receipt] = await call("faucet", { value: testValue, level: Number($("level").value) });
    location.hash = receipt.id;
    setText("problem", "");
  } catch (error) {
    setText("problem", error.message);
  }
  button.disabled = false;
};

$("find").onsubmit = (event) => {
  event.preventDefault();
  const id = $("id").value.trim();
  setText("problem", isID(id) ? "" : `“${id.slice(0, 80)}” is no transaction ID: want 64 hex digits.`);
  if (isID(id)) location.hash = id;
};

(async function poll() {
  $("offline").hidden = await refresh().then(() => true, () => false);
  setTimeout(poll, pollMilliseconds);
})();
