// What the page asks the node to do: send a test payment, request a payment, and end a dispute.

import { call } from "./api.js";
import { $, h, render } from "./dom.js";
import { hrefOf } from "./links.js";
import { satoshis, sentence } from "./words.js";

const testValue = 1_000_000, restMilliseconds = 700, problemMilliseconds = 15_000;

// The page cannot tell when a refusal's cause has gone. So a problem is forgotten when the
// visitor or the node's situation moves on, and soon in any case.
let problem, situation;
export const forgetProblem = () => (problem = undefined);
export const dismissalProblem = () => problem?.block && problem;

// The node can answer between the two halves of a double click, so the button also rests.
// It is not disabled, as that would take its focus.
async function press(event, button, act) {
  event.preventDefault();
  if (event.detail > 1 || button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  forgetProblem();
  await Promise.all([act(), new Promise((done) => setTimeout(done, restMilliseconds))]);
  button.ariaDisabled = "false";
}

export function listen(currentStatus, changed) {
  const send = $("send").querySelector("button");
  send.onclick = (event) => press(event, send, async () => {
    try {
      const body = { to: currentStatus()?.wallet, value: testValue, level: Number($("level").value) };
      const [receipt] = await call("faucet", { method: "POST", body });
      location.hash = hrefOf("payment", receipt.id);
    } catch (error) {
      problem = { time: Date.now(), form: "send", text: `${error.status ? "The payment was not sent." : "The payment may not have been sent."} ${sentence(error)}` };
    }
    changed();
  });
  const request = $("request").querySelector("button");
  request.onclick = (event) => press(event, request, async () => {
    try {
      const body = { amount: satoshis($("amount").value), message: $("message").value.trim().toWellFormed() };
      location.hash = hrefOf("invoice", (await call("wallets/node/invoices", { method: "POST", body })).request.address);
    } catch (error) {
      problem = { time: Date.now(), form: "request", text: sentence(error) };
    }
    changed();
  });
  $("level").onchange = forgetProblem;
  $("disputes").onclick = async ({ target: { dataset: { dismiss: block } }, detail }) => {
    if (!block || detail > 1) return;
    forgetProblem();
    await call(`disputes/${block}`, { method: "DELETE" }).catch((error) => (problem = { time: Date.now(), block, text: sentence(error) }));
    changed();
  };
}

export function showSend({ data: status, error }) {
  const now = error ? "silent" : `${status?.state} with ${status?.peers.length} peers`;
  if ((now !== situation && !error) || Date.now() - problem?.time > problemMilliseconds) forgetProblem();
  situation = now;
  for (const form of ["send", "request"]) render($(`${form}-problem`), problem?.form === form && problem.text);
  $("send").hidden = Boolean(status) && !status.faucet;
  $("request").hidden = status?.network.spend !== "home-shard";
  const levels = status?.fee_rates.length ?? 0; // one for each level in use
  render($("level"), Array.from({ length: levels }, (_, level) => h("option", { selected: level === levels - 1 }, level)));
}
