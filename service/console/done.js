// Records actions as done or undone, and remembers those done in this tab, so that Undo outlasts a reload.

import { post } from "./api.js";
import { HOUR } from "./time.js";

const KEPT_FOR = 12 * HOUR;
const place = (at) => `switchpoint-done ${location.pathname} ${at ?? ""}`;

const overlap = (a, b) => a.product === b.product && a.partner === b.partner && a.from <= b.to && b.from <= a.to;

function opposite(action) {
  if (action.do === "restrict") return { ...action, lengths: action.was };
  return { ...action, do: action.do === "open" ? "close" : "open" };
}

function remembered(at) {
  try {
    return JSON.parse(sessionStorage.getItem(place(at)) ?? "[]").filter(({ doneAt }) => Date.now() - doneAt < KEPT_FOR);
  } catch {
    return []; // Storage is blocked: Undo lasts as long as the list on the page.
  }
}

/** The listed actions, and those done lately whose dates need no new change. */
export function withDone(actions, at) {
  const done = remembered(at).filter((old) => !actions.some((action) => overlap(action, old)));
  return [...actions.map((action) => ({ ...action })), ...done];
}

/** Record an action as done, or as not done if it was. Its `doneAt` says which it now is. */
export async function toggle(action, at) {
  await post("actions/done", { at }, { actions: [action.doneAt ? opposite(action) : action] });
  action.doneAt = action.doneAt ? undefined : Date.now();
  const others = remembered(at).filter((old) => !overlap(action, old));
  try {
    sessionStorage.setItem(place(at), JSON.stringify(action.doneAt ? [...others, action] : others));
  } catch {
    // As above.
  }
}
