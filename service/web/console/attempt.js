// Runs what a button does: once at a time, with its progress in sight and any failure shown beside it.

import { Problem, run } from "./api.js";
import { byId } from "./dom.js";

/** `place` gets the failure's message, after `opening`. A refused key is the whole page's matter. */
export async function attempt(control, place, work, opening = "") {
  if (control.ariaDisabled) return;
  control.ariaDisabled = "true";
  place.textContent = "";
  try {
    await work();
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error.status === 401) dispatchEvent(new CustomEvent("locked", { detail: error }));
    place.textContent = `${opening} ${error.status === 401 ? "Enter the API key, and try again." : error.message}`.trim();
  } finally {
    control.ariaDisabled = null;
  }
}

/** Run a long job of the service's. Its progress shows from the stage `opening` on. */
export async function withProgress(opening, method, path, body) {
  const showStage = ({ stage, done, total }) => {
    byId("stage").textContent = `${stage}…`;
    if (total) Object.assign(byId("steps"), { max: total, value: done ?? 0 });
    else byId("steps").removeAttribute("value");
  };
  byId("progress").hidden = false;
  showStage({ stage: opening });
  try {
    return await run(method, path, body, showStage);
  } finally {
    byId("progress").hidden = true;
  }
}
