// Requests to the server. The page's own address holds the token, so every address here is relative.
import { state, tell, update } from "./state.js";

export class Refusal extends Error {}

export async function post(address, body) {
  const response = await fetch(address, { method: "POST", body }).catch(() => null);
  const offline = !response || response.status === 403;
  if (offline !== state.offline) update({ offline });
  if (offline) throw new Refusal("The editor's server has ended.");
  const reply = await response.json();
  if (!response.ok) throw new Refusal(reply.refused);
  return reply;
}

export const ask = (request, values = {}) => post(`api/${request}`, JSON.stringify(values));

export function tellRefusal(error) {
  if (!(error instanceof Refusal)) throw error;
  if (!state.offline) tell(error.message);
}

let last = Promise.resolve(), waiting = 0;

// Edits reach the server in the order in which they were made.
export function inTurn(work) {
  document.body.ariaBusy = ++waiting > 0;
  const done = last.then(work).catch(tellRefusal).finally(() => (document.body.ariaBusy = --waiting > 0));
  last = done.catch(reportError);
  return last;
}

// Of the calls that come while one is at work, only the latest is made.
export function latestOnly(work) {
  let next = null, busy = false;
  return async (...values) => {
    next = values;
    if (busy) return;
    busy = true;
    try {
      while (next) {
        [values, next] = [next, null];
        await work(...values);
      }
    } finally {
      busy = false;
    }
  };
}
