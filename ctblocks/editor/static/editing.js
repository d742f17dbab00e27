// Opening, selecting, editing and saving.
import { Refusal, ask, inTurn, tellRefusal } from "./requests.js";
import { runIfLive } from "./running.js";
import { CLOSED, state, tell, update } from "./state.js";

const soleBlock = () => (state.selected.length === 1 ? state.selected[0] : null);

export async function fetchView(whole = false) {
  const { session, inside } = state;
  if (session === null) return;
  const { palette, results, before, ...view } = await ask("view", { session, selected: soleBlock(), inside, whole });
  if (session === state.session && inside === state.inside) update(whole ? { view, palette, results, before } : { view });
}

export function follow(address) {
  const [screen, number, ...inside] = address.slice(1).split("/").map(decodeURIComponent);
  return inTurn(async () => {
    if (screen !== "scenario") {
      update({ ...CLOSED, home: await ask("home") });
      return state.cards.length || update(await ask("gallery"));
    }
    const same = state.session === Number(number);
    update({ ...(same ? { selected: [], wires: [], signal: null, view: null } : CLOSED), session: Number(number), inside });
    await fetchView(!same).catch((error) => {
      location.replace(inside.length ? `#scenario/${number}` : "#");
      throw error;
    });
  });
}

export const open = (what) => inTurn(async () => (location.hash = `scenario/${(await ask("open", what)).session}`));
export const enter = (inside) => (location.hash = ["scenario", state.session, ...inside].map(encodeURIComponent).join("/"));

export function select(selected, wires = []) {
  const before = soleBlock();
  update({ selected, wires });
  if (soleBlock() !== before) inTurn(fetchView);
}

// `values` may be a function, for those that must be read when the edit's turn has come.
export function edit(name, values = {}) {
  if (state.inside.length) return tell("To change this subsystem, press Edit its file.", "plain");
  const { session } = state;
  return inTurn(async () => {
    const given = typeof values === "function" ? values() : values;
    const { selection, ...view } = await ask("edit", { session, edit: name, arguments: given, selected: soleBlock() });
    if (session !== state.session) return;
    if (view.runs !== state.view?.runs) state.failure = null;
    update(selection ? { view, selected: selection, wires: [] } : { view });
    runIfLive(given.gesture);
  });
}

export const deleteSelected = () => edit("delete", () => ({ names: state.selected, wires: state.wires }));
export const duplicateSelected = () => edit("duplicate", () => ({ names: state.selected }));

// A field gives its value as it loses the focus.
export const finishTyping = () => document.activeElement?.matches("input, textarea") && document.activeElement.blur();

export function save(name = null) {
  finishTyping();
  if (name === null && state.view.is_new) return update({ dialog: {} });
  return inTurn(async () => {
    try {
      await ask("save", { session: state.session, name });
      update({ dialog: null });
    } catch (error) {
      if (state.dialog && error instanceof Refusal) return update({ dialog: { error: error.message } });
      await fetchView();
      throw error;
    }
    await fetchView();
    tell(`Saved ${state.view.file}.`, "good");
  });
}

// For a change to the file by another program, or to the scenario in another tab
export async function watch() {
  if (!state.view || document.hidden || document.querySelector("[aria-busy=true]")) return;
  const { session } = state, news = await ask("watch", { session }).catch(tellRefusal);
  if (!news || session !== state.session || !state.view) return;
  if (news.revision > state.view.revision || news.conflict !== state.view.conflict) await inTurn(fetchView);
  if (news.loaded) {
    tell("The file changed on disk, and is shown as it is now.", "plain");
    runIfLive();
  }
}
