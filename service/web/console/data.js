// Getting data in and out: a dropped file, an example, and the backup.

import * as address from "./address.js";
import { Problem, getFile, send } from "./api.js";
import { attempt, withProgress } from "./attempt.js";
import { button, byId, counted, download, html, show } from "./dom.js";
import { forgetDone } from "./done.js";
import { forgetQuestions, inOwnersWords, needsReading, reasonsToLook, showReview, typedAnswers } from "./review.js";
import { isExample } from "./seller.js";
import * as stored from "./stored.js";
import { changesInWords, job } from "./stored.js";

export const FIELDS = [];
const MOST_MB = 35;
const view = byId("data");
let seller;
/** The files in hand and the answers so far. Nothing of them is stored until the review is accepted. */
let upload = null;

const own = () => [...seller.products.values()].filter((product) => !isExample(product));

export function listen() {
  stored.listen();
  for (const input of [byId("files"), byId("more-files")]) {
    input.addEventListener("change", () => {
      take([...input.files]);
      input.value = "";
    });
  }
  // Anywhere on the page, since a browser would leave it to show a file that missed the mark.
  addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  addEventListener("drop", async (event) => {
    const files = [...event.dataTransfer.files];
    if (!files.length) return;
    event.preventDefault();
    await address.go({ view: "data" });
    if (!view.hidden) take(files);
  });
  byId("correct").addEventListener("click", () => job(() => review({ files: [], answers: { property: seller.property } })));
  byId("review").addEventListener("submit", (event) => {
    event.preventDefault();
    job(accept);
  });
  byId("review-cancel").addEventListener("click", () => {
    putAway();
    byId("files").focus();
  });
  for (const button of view.querySelectorAll("[data-example]")) {
    button.addEventListener("click", () => job(() => loadExample(button.dataset.example)));
  }
  byId("remove-example").addEventListener("click", ({ target }) => attempt(target, byId("example-failure"), leaveExample));
  byId("backup").addEventListener("click", () =>
    job(async () => download(`switchpoint-backup-${new Date().toISOString().slice(0, 10)}.jsonl`, await getFile("backup"))));
}

export async function render(_, shownSeller, signal) {
  seller = shownSeller;
  await stored.render(seller, signal);
  const kept = own();
  byId("welcome").hidden = seller.products.size > 0;
  byId("drop-title").textContent = kept.length ? "Add your latest export" : "Start with your own file";
  byId("check-first").parentNode.hidden = !kept.length;
  byId("hotel-files").hidden = kept.length > 0 && !seller.rooms.length;
  byId("shop-files").hidden = kept.length > 0 && !seller.items.length;
  byId("examples").hidden = kept.length > 0;
  byId("kept").hidden = !seller.products.size && byId("loads").hidden;
  byId("correct").hidden = seller.own.every(isExample);
  byId("correct").textContent = `Correct ${seller.hotel.length ? "rooms, commissions" : "terms"} or time zone`;
  byId("kept-words").textContent = `Switchpoint holds ${counted(seller.products.size, seller.noun)}. A backup has everything that it knows: keep one somewhere else.`;
}

async function encoded(file) {
  const reader = new FileReader();
  await new Promise((resolve, reject) => {
    reader.onload = resolve;
    reader.onerror = () => reject(new Problem(0, `“${file.name}” could not be opened. Choose a file, not a folder.`));
    reader.readAsDataURL(file);
  });
  return { name: file.name, content: reader.result.split(";base64,")[1] ?? "" };
}

/** Files join those under review. One that needs no question, as on any morning but the first, is stored at once. */
function take(chosen) {
  if (!chosen.length) return;
  job(async () => {
    const megabytes = chosen.reduce((sum, { size }) => sum + size, 0) / 1e6;
    if (megabytes > MOST_MB) throw new Problem(413, `That is ${Math.ceil(megabytes)} MB, and the limit is ${MOST_MB} MB. Export fewer years or fewer columns.`);
    for (const file of chosen) {
      if (!(await stored.isBackup(file))) continue;
      if (chosen.length > 1) throw new Problem(422, `“${file.name}” is a backup. To restore it, choose it by itself.`);
      putAway();
      return stored.restore(await encoded(file));
    }
    const earlier = upload?.files.filter(({ name }) => !chosen.some((file) => file.name === name)) ?? [];
    const answers = upload?.answers ?? firstAnswers();
    await review({ files: [...earlier, ...(await Promise.all(chosen.map(encoded)))], answers }, !upload && !byId("check-first").checked);
  });
}

const firstAnswers = () => ({ property: seller.property, timezone: own().length ? undefined : Intl.DateTimeFormat().resolvedOptions().timeZone });

/** Take a file out of the review. The answers so far may have been about it, and go too. */
function takeOut(name) {
  const files = upload.files.filter((file) => file.name !== name);
  putAway();
  if (files.length) job(() => review({ files, answers: firstAnswers() }));
  else byId("files").focus();
}

async function review(given, mayStore) {
  const report = await withProgress("Reading", "POST", "setup/preview", given);
  if (mayStore && own().length && !report.questions.length && !reasonsToLook(report).length) return showStored(await withProgress("Storing", "POST", "setup", given));
  upload = given;
  byId("start").hidden = true;
  showReview(report, upload, seller, takeOut);
}

async function accept() {
  const answers = typedAnswers(upload.answers);
  if (!answers) return;
  if (needsReading()) return review({ ...upload, answers });
  try {
    await showStored(await withProgress("Storing", "POST", "setup", { ...upload, answers }));
  } catch (error) {
    // A correction can raise a new question.
    if (error.errors?.[0]?.rule !== "open_question") throw error;
    await review({ ...upload, answers });
  }
}

function putAway() {
  upload = null;
  forgetQuestions();
  byId("review").hidden = true;
  byId("start").hidden = false;
  byId("data-failure").textContent = "";
}

/** Go on to today's changes, under a line on what was stored. */
async function showStored({ business, bookings, changes, load, products, warnings }) {
  putAway();
  forgetDone();
  await address.refresh({ view: "today", at: null, ...(products.some(({ id }) => !id.startsWith(`${seller.property}:`)) && { property: null }) });
  const notes = [...products.filter(({ skipped }) => skipped && business === "hotel").map(({ id, skipped }) => `${id} gets no advice: ${skipped}`), ...warnings.map(inOwnersWords)];
  const read = bookings ? `Read ${counted(bookings, business === "shop" ? "order line" : "booking")}${products.every((product) => product.new) ? "" : `: ${changesInWords(changes)}`}.` : "Saved.";
  const more = html("details", {}, html("summary", {}, `${counted(notes.length, "thing")} to check`), ...notes.map((note) => html("p", {}, note)));
  const next = business === "hotel" && !byId("nav-worth").hidden && products.every((product) => product.new) && html("a", { href: address.link({ view: "worth" }) }, "See what the advice would have earned you.");
  const undo = button("Undo this load", () => attempt(undo, undo.nextSibling, () => stored.undoLoad(load)), { class: "link" });
  if (load) show(byId("notice"), `✓ ${read} `, next, " ", undo, html("span", { class: "error" }), notes.length && more);
  byId("today-title").focus({ preventScroll: true });
  scrollTo(0, 0);
}

async function removeExamples() {
  for (const business of ["hotel", "shop"]) await send("DELETE", `examples/${business}`);
  forgetDone();
}

/** One example at a time, since a list of rooms and dresses is nobody's. */
async function loadExample(business) {
  await removeExamples();
  await showStored(await withProgress("Loading the example", "PUT", `examples/${business}`));
}

async function leaveExample() {
  await removeExamples();
  await address.refresh({ view: null, at: null });
  document.querySelector("nav [aria-current]").focus();
}
