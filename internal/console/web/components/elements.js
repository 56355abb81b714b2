// The small pieces that pages are made of.

import { h } from "../lib/dom.js";
import { exact, messageOf, relative, stamp } from "../lib/format.js";
import { placeInView } from "../lib/frame.js";
import { icon } from "./icons.js";

/** @import {IconName} from "./icons.js" */
/** @typedef {{kind?: "primary" | "danger" | "quiet", icon?: IconName, id?: string}} Look */

/**
 * Runs work unless the control is already busy. It is not disabled meanwhile, which would take its focus away.
 * @param {HTMLElement} control
 * @param {() => unknown} work
 */
export async function whileBusy(control, work) {
  if (control.getAttribute("aria-busy")) return;
  control.setAttribute("aria-busy", "true");
  try {
    await work();
  } finally {
    control.removeAttribute("aria-busy");
  }
}

/**
 * A button that is busy while its action runs, and reports the action's failure. Without one, it submits its form.
 * A double click counts once: a quick answer can come between its two clicks.
 * @param {Child} label
 * @param {(() => unknown) | null} action
 * @param {Look} [look]
 */
export function button(label, action, look = {}) {
  const element = h("button", { type: action ? "button" : "submit", id: look.id, class: `button ${look.kind ?? ""}` }, look.icon && icon(look.icon), label);
  element.addEventListener("click", (event) => {
    if (event.detail > 1) event.preventDefault();
    else if (action) whileBusy(element, action).catch((error) => toast(messageOf(error), "bad"));
  });
  return element;
}

/**
 * @param {string} label
 * @param {IconName} name
 * @param {() => unknown} action
 */
export const iconButton = (label, name, action) =>
  h("button", { type: "button", class: "button quiet square", "aria-label": label, title: label, onclick: action }, icon(name));

/**
 * @param {string} label
 * @param {string} href
 * @param {Look} [look]
 */
export const linkButton = (label, href, look = {}) => h("a", { href, class: `button ${look.kind ?? ""}` }, look.icon && icon(look.icon), label);

/**
 * @param {Tone} tone
 * @param {Child} label
 */
export const badge = (tone, label) => h("span", { class: `badge ${tone}` }, label);

/** @param {Child} text */
export const mono = (text) => h("code", {}, text);

/**
 * An event type, which may wrap after a separator and nowhere else.
 * @param {string} type
 */
export const typeName = (type) => type.split(/(?<=[._/:])/).map((part, index) => [index > 0 && h("wbr"), part]);

/** @param {string[]} values */
export const chips = (values) => h("span", { class: "chips" }, values.map(mono));

/** @param {...Child} text */
export const muted = (...text) => h("span", { class: "muted" }, text);

/**
 * A relative time that stays current, with the exact one as its tooltip.
 * @param {string} at
 */
export const time = (at) => h("time", { class: "relative", datetime: at, title: exact(at) }, relative(at));

/** @param {string} at */
export const exactTime = (at) => h("time", { datetime: at, title: exact(at) }, stamp(at));

setInterval(() => {
  for (const element of document.querySelectorAll("time.relative")) element.textContent = relative(element.getAttribute("datetime") ?? "");
}, 20_000);

/** @param {string} at */
export const fullTime = (at) => [exact(at), " ", muted("(", time(at), ")")];

/**
 * @param {Tone} tone
 * @param {Child} title
 * @param {Child} [text]
 * @param {Child} [action]
 */
export const notice = (tone, title, text, action) =>
  h("div", { class: `notice ${tone}` }, icon(tone), h("div", {}, h("strong", {}, title), text && h("p", {}, text)), action && h("div", { class: "actions" }, action));

/**
 * @param {IconName} name
 * @param {string} title
 * @param {Child} text
 * @param {Child} [action]
 */
export const empty = (name, title, text, action) =>
  h("div", { class: "empty" }, h("span", { class: "emblem" }, icon(name)), h("strong", {}, title), h("p", {}, text), action);

/**
 * @param {unknown} error
 * @param {() => unknown} retry
 */
export const failure = (error, retry) =>
  h("div", { role: "alert" }, empty("warn", "This could not be loaded", messageOf(error), button("Try again", retry, { icon: "again" })));

export const loading = () => h("p", { class: "loading", role: "status" }, "Loading…");

/**
 * @param {string} title
 * @param {Child} content
 * @param {Child} [actions]
 */
export const card = (title, content, actions) =>
  h("section", { class: "card" }, h("header", {}, h("h2", {}, title), actions && h("div", { class: "actions" }, actions)), content);

/** @param {...Child} content */
export const padded = (...content) => h("div", { class: "padded stack" }, content);

/** @param {([label: string, value: Child] | false | null | undefined | "")[]} rows */
export const facts = (rows) =>
  h("dl", { class: "facts" }, rows.map((row) => row && h("div", {}, h("dt", {}, row[0]), h("dd", {}, row[1]))));

/**
 * @param {string} title
 * @param {{about?: Child, badges?: Child, actions?: Child, back?: [label: string, href: string]}} [parts]
 */
export const pageHeader = (title, { about, badges, actions, back } = {}) =>
  h("header", { class: "page-header" },
    back && h("a", { class: "back", href: back[1] }, icon("back"), back[0]),
    h("div", { class: "heading" },
      h("div", { class: "title" }, h("h1", { id: "title", tabindex: -1 }, title), badges),
      about && h("p", {}, about)),
    actions && h("div", { class: "actions" }, actions));

/**
 * A row of buttons of which one is chosen.
 * @param {string} label
 * @param {Record<string, string>} choices labels by value
 * @param {string} chosen
 * @param {(value: string) => unknown} choose
 */
export function segments(label, choices, chosen, choose) {
  /** @type {HTMLElement[]} */
  const buttons = Object.entries(choices).map(([value, text], index) =>
    h("button", {
      type: "button", "aria-pressed": String(value === chosen),
      onclick() {
        for (const each of buttons) each.setAttribute("aria-pressed", String(each === buttons[index]));
        choose(value);
      },
    }, text));
  return h("div", { class: "segments", role: "group", "aria-label": label }, buttons);
}

/**
 * Shows and announces the result of an action.
 * @param {string} message
 * @param {Tone} [tone]
 */
export function toast(message, tone = "good") {
  /** @type {HTMLElement} */
  const element = h("div", { class: `toast ${tone}` }, icon(tone), h("span", {}, message), iconButton("Dismiss", "close", () => element.remove()));
  const toasts = /** @type {HTMLElement} */ (document.getElementById("toasts"));
  toasts.replaceChildren(element);
  placeInView(toasts);
  setTimeout(() => element.remove(), tone === "good" ? 6000 : 20_000);
}
