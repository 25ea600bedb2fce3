// Taking back: undo a load, remove a product, start again, and restore a backup.

import * as address from "./address.js";
import { get } from "./api.js";
import { attempt, withProgress } from "./attempt.js";
import { button, byId, counted, html, number, show, showChoices } from "./dom.js";
import { forgetDone } from "./done.js";
import { isExample, productPath } from "./seller.js";
import { formatTime } from "./time.js";

let seller;

/** One job at a time on the page of data, whichever button starts it. */
export const job = (work) => attempt(byId("data"), byId("data-failure"), work).then(() => byId("data-failure").scrollIntoView({ block: "nearest" }));

export function listen() {
  byId("remove-one").addEventListener("click", () => job(removeOne));
  byId("reset").addEventListener("click", () => job(reset));
  byId("removing").addEventListener("toggle", ({ target }) => target.open && job(offerUnadvised));
}

export async function render(shownSeller, signal) {
  seller = shownSeller;
  const { loads } = await get("loads", { property: seller.property }, signal);
  byId("loads").hidden = !loads.length;
  show(byId("load-rows"), ...loads.map(loadRow));
  const ids = [...seller.products.values()].filter((product) => !isExample(product)).map(({ id }) => id);
  Object.assign(byId("removing"), { hidden: !ids.length && !loads.length, open: false });
  byId("removed-name").textContent = `Remove one ${seller.noun}, with all its ${seller.items.length ? "orders" : "bookings"}`;
  showChoices(byId("removed"), [["", "Choose…"], ...ids.map((id) => [id, id])]);
  byId("reset").textContent = wholeProperty() ? `Erase ${seller.property}` : "Erase everything";
}

const wholeProperty = () => (seller.hasSeveral ? seller.property : undefined);
const filesOf = ({ files }) => (files.length ? new Intl.ListFormat("en-GB").format(files) : "a change of terms");

/** What a load does to the stored bookings, as in "3 new, 1 cancelled". */
export function changesInWords(changes) {
  const words = { new: "new", changed: "changed", cancelled: "cancelled", revived: "no longer cancelled" };
  return Object.entries(words).filter(([key]) => changes[key]).map(([key, word]) => `${number(changes[key])} ${word}`).join(", ") || "nothing new";
}

function loadRow(load) {
  const [place = { timezone: "UTC" }] = seller.products.values();
  const read = load.bookings && `${counted(load.bookings, load.business === "shop" ? "order line" : "booking")}: ${changesInWords(load.changes)}`;
  const facts = [formatTime(Date.parse(load.at), place, { year: "numeric" }), seller.hasSeveral && load.of.slice(0, 3).join(", "), read, !load.finished && "It was cut off"];
  const undo = button("Undo", () => job(() => undoLoad(load.id)), { "aria-label": `Undo ${filesOf(load)}, ${facts[0]}` });
  return html("li", {}, html("span", {}, html("strong", {}, filesOf(load)), html("small", {}, facts.filter(Boolean).join(" · "))), undo);
}

export async function undoLoad(id) {
  const load = await withProgress("Undoing", "DELETE", `loads/${id}`);
  await showDone(`Undid ${filesOf(load)}. All is as it would have been without it.`);
}

async function showDone(words, fields = {}) {
  forgetDone();
  await address.refresh({ view: "data", ...fields });
  show(byId("notice"), `✓ ${words}`);
  byId("drop-title").focus({ preventScroll: true });
  scrollTo(0, 0);
}

/** Ask before something that cannot be undone here. It gives the chosen one of `choices`, or "". */
function confirmed(question, words, choices) {
  const dialog = byId("confirm");
  byId("confirm-title").textContent = question;
  byId("confirm-words").textContent = words;
  show(byId("confirm-choices"), ...Object.entries(choices).map(([value, label]) => html("button", { value }, label)));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

const SAVED_FIRST = "A backup is saved first, on the computer that runs Switchpoint. No earlier load can be undone afterwards.";
const saved = ({ backup }) => (backup ? ` What was there before is saved in ${backup}.` : "");

/** Names that have bookings but no advice can go too. Finding them takes a while. */
async function offerUnadvised() {
  const { rooms } = await get("unclaimed", { from: "1970-01-01", property: seller.property });
  const listed = new Set([...byId("removed").options].map(({ value }) => value));
  byId("removed").append(...rooms.filter(({ room }) => !listed.has(room)).map(({ room }) => html("option", { value: room }, `${room} (no advice)`)));
}

async function removeOne() {
  const id = byId("removed").value;
  if (!id) return byId("removed").focus();
  const words = `All that was sold, recorded or planned for it goes too. ${SAVED_FIRST} So if a wrong file brought it, undo that file instead.`;
  if (!(await confirmed(`Remove ${id}?`, words, { yes: "Remove it" }))) return;
  await showDone(`Removed ${id}.${saved(await withProgress("Removing", "DELETE", `${productPath({ id })}?events=true`))}`);
}

async function reset() {
  const property = wholeProperty();
  const words = `All its sales, terms, records and remembered answers go. ${SAVED_FIRST}`;
  if (!(await confirmed(`Erase ${property ?? "everything that Switchpoint holds"}?`, words, { yes: "Erase it" }))) return;
  await showDone(`Erased.${saved(await withProgress("Erasing", "POST", "reset", { property, confirm: true }))}`, { property: null });
}

/** It may be in any Unicode encoding. */
export const isBackup = async (file) => /^[^{]{0,4}\s*\{\s*"format":\s*"switchpoint-backup"/.test((await file.slice(0, 400).text()).replaceAll("\0", ""));

export async function restore(file) {
  const words = `Adding what is missing changes nothing that is here. Going back to the backup erases all that came since. ${SAVED_FIRST}`;
  const isEmpty = !seller.products.size && !seller.hasSeveral;
  const choices = isEmpty ? { add: "Restore it" } : { add: "Add what is missing", replace: "Go back to the backup" };
  const choice = await confirmed(`${file.name} is a backup. Restore it?`, isEmpty ? "" : words, choices);
  if (!choice) return;
  const result = await withProgress("Restoring", "POST", "backup", { file, replace: choice === "replace" });
  await showDone(`Restored ${file.name}.${saved(result)}`, { property: null });
}
