// Records changes as done or undone, and remembers those done in this tab, so that Undo outlasts a reload.

import { send } from "./api.js";
import { recall, remember } from "./tab.js";
import { HOUR } from "./time.js";

const KEPT_FOR = 12 * HOUR;
const place = (at) => `done ${at ?? ""}`;

function opposite(action) {
  if (action.do === "restrict") return { ...action, lengths: action.was };
  if (action.do === "floor") return { ...action, price: action.was_price };
  if (action.do === "switch") return { ...action, option: action.was_option };
  return { ...action, do: action.do === "open" ? "close" : "open" };
}

/** Those done lately, but for any whose dates one of `newer` changes again. */
function remembered(at, newer) {
  const subject = ({ product, partner }) => JSON.stringify([product, partner]);
  const runs = new Map(newer.map((action) => [subject(action), []]));
  for (const action of newer) runs.get(subject(action)).push(action);
  const stands = (old) => Date.now() - old.doneAt < KEPT_FOR && !runs.get(subject(old))?.some(({ from, to }) => from <= old.to && old.from <= to);
  return (recall(place(at)) ?? []).filter(stands);
}

export const forgetDone = () => remember(place(), []);

export const withDone = (actions, at) => [...actions, ...remembered(at, actions)];

/** Record changes as `done`, or take that back, all or none. Each one's `doneAt` says which it now is. */
export async function record(actions, done, at) {
  await send("POST", "actions/done", { at }, { actions: done ? actions : actions.map(opposite) });
  for (const action of actions) Object.assign(action, { doneAt: done ? Date.now() : undefined, undone: !done });
  remember(place(at), [...remembered(at, actions), ...(done ? actions : [])]);
}
