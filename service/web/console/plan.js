// The form in which the seller says what they know of some dates, or of an item.

import * as address from "./address.js";
import { Problem, send } from "./api.js";
import { attempt } from "./attempt.js";
import { byId, html, show, showChoices, showErrors, typedNumber } from "./dom.js";
import { partnersOf, productPath } from "./seller.js";
import { daysBetween, isDate } from "./time.js";
import { keeping, partnerTitle } from "./words.js";

const [dialog, form] = [byId("plan"), byId("plan-form")];
const inputs = ["note", "demand", "rate", "capacity"].map((name) => form.elements.namedItem(name));
let seller, product;

const pins = () => [...byId("pins").querySelectorAll("select")];

export function listen() {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    save(byId("plan-save"), typed);
  });
  byId("plan-clear").addEventListener("click", () => save(byId("plan-clear"), takenBack));
  byId("plan-cancel").addEventListener("click", () => dialog.close());
}

/** Opens with whatever all of the dates have in common. */
export async function openPlan(shownSeller, shownProduct, first, last) {
  [seller, product] = [shownSeller, shownProduct];
  form.reset();
  [byId("plan-from").value, byId("plan-to").value] = [first, last];
  byId("plan-title").textContent = `What you know of ${product.id}`;
  for (const part of form.querySelectorAll("[data-for]")) part.hidden = (part.dataset.for === "items") !== Boolean(product.closes_on);
  byId("plan-all").parentNode.hidden = Boolean(product.closes_on) || seller.roomsBeside(product).length < 2;
  showErrors(form, []);
  let plans = [{}];
  await attempt(byId("plan-save"), byId("plan-failure"), async () => (plans = await storedPlans()));
  const fill = (control, valueOf) => {
    const values = new Set(plans.map(valueOf));
    control.value = control.dataset.was = values.size === 1 ? ([...values][0] ?? "") : "";
    control.placeholder = values.size > 1 ? "Differs by date" : "";
  };
  show(byId("pins"), ...partnersOf(product).map(pinField));
  for (const input of inputs) fill(input, (plan) => plan[input.name]);
  for (const select of pins()) fill(select, (plan) => plan.pinned?.[select.dataset.partner]);
  byId("plan-clear").hidden = !plans.some((plan) => Object.keys(plan).length);
  dialog.showModal();
}

function pinField({ name }, place) {
  const id = `pin-${place}`;
  const choices = [["", "As advised"], ...["closed", "open"].map((side) => [side, keeping(side, product)])];
  return html("div", { class: "field" }, html("label", { for: id }, partnerTitle(name)), showChoices(html("select", { id, "data-partner": name }), choices));
}

function run() {
  const [from, to] = [byId("plan-from").value, byId("plan-to").value];
  const fault = (field, message) => new Problem(422, "", [{ field, message }]);
  if (!isDate(from)) throw fault("from", "Enter a date");
  if (!isDate(to) || to < from) throw fault("to", "Enter the first date or a later one");
  return { from, to };
}

async function storedPlans() {
  const { from, to } = run();
  return (await seller.seasons(product, from, daysBetween(from, to) + 1)).map(({ plan }) => plan ?? {});
}

/** What is filled in, and null for what was emptied. The rest stays as it is on each date. */
function typed() {
  const touched = (control) => control.value.trim() || control.dataset.was;
  const valueOf = (input) => (!input.value.trim() ? null : input.name === "note" ? input.value.trim() : typedNumber(input));
  const pinned = pins().filter(touched).map((select) => [select.dataset.partner, select.value || null]);
  const plan = Object.fromEntries(inputs.filter(touched).map((input) => [input.name, valueOf(input)]));
  return pinned.length ? { ...plan, pinned: Object.fromEntries(pinned) } : plan;
}

/** A blackout is the booking system's word, and stays. */
async function takenBack() {
  const names = (await storedPlans()).flatMap(Object.keys).filter((name) => name !== "blackout");
  return Object.fromEntries(names.map((name) => [name, null]));
}

/** What holds for another room type too. Its rate and its rooms are its own, and it may have other partners. */
function shared({ note, demand, pinned }, room) {
  const pins = Object.entries(pinned ?? {}).filter(([name]) => partnersOf(room).some((partner) => partner.name === name));
  return { note, demand, pinned: pins.length ? Object.fromEntries(pins) : pinned && undefined };
}

async function store(room, plan) {
  if (Object.values(plan).some((value) => value !== undefined)) await send("PATCH", `${productPath(room)}/seasons`, { ...run(), at: seller.at }, plan);
}

function save(control, planOf) {
  return attempt(control, byId("plan-failure"), async () => {
    try {
      const plan = await planOf();
      await store(product, plan);
      for (const room of byId("plan-all").checked ? seller.roomsBeside(product) : []) if (room.id !== product.id) await store(room, shared(plan, room));
    } catch (error) {
      if (!error.errors?.length || showErrors(form, error.errors).length) throw error;
      return form.querySelector('[aria-invalid="true"]').focus();
    }
    dialog.close();
    await address.refresh();
  }, "Not saved.");
}
