// What the page shows. The scenario itself is kept by the server, which sends a whole `view` after each edit.
import library from "./libraries/react-flow.js";

export const { React, createRoot } = library;
// Text is always given as a child, never as markup, so names from files stay text.
export const h = React.createElement;

export const CLOSED = {
  session: null, view: null, inside: [], selected: [], wires: [], results: null, before: null, failure: null,
  pane: "results", tab: null, signal: null, report: null, dialog: null, line: null,
};
export const state = { ...CLOSED, home: null, cards: [], palette: [], job: null, live: false, toast: null, offline: false };

const listeners = [];
export const subscribe = (listener) => listeners.push(listener);

export function update(changes) {
  Object.assign(state, changes);
  for (const listener of listeners) listener();
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const tell = (text, tone = "bad") => update({ toast: { text: sentence(text), tone } });
export const classes = (...names) => names.filter(Boolean).join(" ");
export const newGesture = () => crypto.randomUUID();
