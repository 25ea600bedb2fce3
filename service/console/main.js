// The address is the page's whole state: each view reads it, and changes it through `go`.

import { Problem, hasKey, setKey } from "./api.js";
import * as calendar from "./calendar.js";
import { byId } from "./dom.js";
import * as state from "./state.js";

const views = { state, calendar };
let underWay = new AbortController();

async function render() {
  underWay.abort();
  underWay = new AbortController();
  const { signal } = underWay;
  const fields = Object.fromEntries(new URLSearchParams(location.search));
  const name = fields.view === "calendar" ? "calendar" : "state";
  byId(`nav-${name}`).setAttribute("aria-current", "page");
  byId(name).hidden = false;
  document.querySelector("main").ariaBusy = "true";
  let failure = null;
  try {
    await views[name].render(fields, signal);
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Problem)) throw error;
    failure = error;
  }
  const locked = failure?.status === 401;
  byId(name).hidden = locked;
  byId("key-form").hidden = !locked;
  byId("key-error").textContent = locked && hasKey() ? "The service did not accept that key." : "";
  byId("failure").textContent = failure?.message ?? "";
  byId("failure").hidden = !failure || locked;
  document.querySelector("main").ariaBusy = "false";
  if (locked) byId("key").focus();
}

function go(fields) {
  const search = `?${new URLSearchParams(fields)}`;
  if (search !== location.search) history.pushState(null, "", search);
  return render();
}

byId("key-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  setKey(byId("key").value.trim());
  byId("key").value = "";
  await render();
  if (byId("key-form").hidden) document.querySelector("nav [aria-current]").focus();
});
addEventListener("popstate", render);
for (const view of Object.values(views)) view.listen(go);
render();
