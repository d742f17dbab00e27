// The long jobs: a run, writing its results, and correcting a dropped record.
import { ask, inTurn, latestOnly, post, tellRefusal } from "./requests.js";
import { state, tell, update } from "./state.js";

async function attend(label, start) {
  const { session } = state;
  let news = { updates: 0, state: "running" };
  update({ job: { label } });
  try {
    await start();
    while (news.state === "running") {
      news = await ask("progress", { updates: news.updates, session });
      update({ job: { label, done: news.done, total: news.total } });
    }
  } catch (error) {
    tellRefusal(error);
  } finally {
    update({ job: null });
  }
  return session === state.session ? news : {};
}

// `gesture` names the drag of a slider, through which the ghost trace stays the same.
export const run = latestOnly(async (gesture = null) => {
  await inTurn(() => {});
  const { session, view } = state;
  if (!view || state.job) return;
  const news = await attend("Running", () => ask("run", { session, gesture }));
  if (news.state === "failed" && view.problems.length) tell("Correct what is listed under the diagram first.");
  else if (news.state === "failed") update({ failure: news.error });
  if (news.state === "cancelled") update({ live: false });
  if (news.state === "done") update({ failure: null, results: news.results, before: news.before });
});

export const isStale = () => state.results && (state.results.ran !== state.view.runs || Boolean(state.failure));

export function runIfLive(gesture) {
  const { live, view, results } = state;
  if (live && view && !view.problems.length && view.nodes.length && (!results || isStale() || state.job)) run(gesture);
}

export const cancel = () => ask("cancel").catch(tellRefusal);

export async function writeResults() {
  await inTurn(() => {});
  const news = await attend("Writing", () => ask("write", { session: state.session }));
  if (news.state === "failed") tell(news.error);
  if (news.state === "done") update({ report: news.result });
}

export async function correctRecord(files, ct) {
  update({ failure: null });
  const news = await attend("Correcting", async () => {
    const { upload } = await ask("upload", { files: files.map((file) => [file.name, file.size]) });
    for (const [index, file] of files.entries()) await post(`upload/${upload}/${index}`, file);
    await ask("correct", { upload, ct });
  });
  if (news.state === "failed") update({ failure: news.error });
  if (news.state === "done") update({ report: news.result });
}
