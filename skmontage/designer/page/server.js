// Requests to the designer's server, and the progress of those that take time.

import { byId, isKnown } from "./dom.js";

const SHOW_AFTER = 400; // milliseconds
const GONE = "The designer has stopped. Start it again, and open the address that it prints.";
const watched = [];

export async function send(path, { body, signal, method = "POST" } = {}) {
  let response;
  try {
    response = await fetch(`api/${path}`, { method, body, signal });
  } catch (error) {
    throw signal?.aborted
      ? new DOMException("Cancelled", "AbortError")
      : new Error(GONE, { cause: error });
  }
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Error(answer.error ?? `The designer answered ${response.status}.`);
}

export async function get(path) {
  return (await send(path, { method: "GET" })).json();
}

export async function post(path, content = {}, signal = undefined) {
  return (await send(path, { body: JSON.stringify(content), signal })).json();
}

// Run `work`. If that takes long, show its progress, with a button that aborts `controller`.
export async function withProgress(title, controller, work) {
  const job = { title, controller };
  const timer = setInterval(() => showProgress(job), SHOW_AFTER);
  watched.push(job);
  try {
    return await work(controller.signal);
  } finally {
    clearInterval(timer);
    watched.splice(watched.indexOf(job), 1);
    byId("busy").hidden = true;
  }
}

export function cancel() {
  watched[0]?.controller.abort("cancelled");
}

async function showProgress(job) {
  const { step, share } = await get("progress").catch(() => ({}));
  if (job !== watched[0]) return;
  byId("busy-text").textContent = step ? `${job.title}: ${step.toLowerCase()}…` : `${job.title}…`;
  if (isKnown(share) && share < 1) byId("progress").value = share;
  else byId("progress").removeAttribute("value");
  byId("busy").hidden = false;
}
