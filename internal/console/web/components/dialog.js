import { h, uniqueID } from "../lib/dom.js";
import { placeInView } from "../lib/frame.js";
import { atStake, guard } from "../lib/unsaved.js";
import { copyable } from "./code.js";
import { button, iconButton, notice } from "./elements.js";
import { form } from "./form.js";

/**
 * Opens a modal dialog, and resolves when it has closed. Escape and the Close button ask first if something would be lost.
 * @param {string} title
 * @param {(close: () => void, closed: AbortSignal) => Child} content
 * @returns {Promise<void>}
 */
export function openDialog(title, content) {
  const id = uniqueID(), life = new AbortController();
  const close = () => dialog.close();
  /** @param {Event} [event] */
  async function dismiss(event) {
    event?.preventDefault();
    if (await mayLose(dialog)) close();
  }
  // A browser lets a page refuse only the first of two cancels in a row, so Escape is caught before it becomes one.
  const listeners = { oncancel: dismiss, onkeydown: (/** @type {KeyboardEvent} */ event) => event.key === "Escape" && dismiss(event) };
  /** @type {HTMLDialogElement} */
  const dialog = h("dialog", { "aria-labelledby": id, ...listeners }, h("h2", { id }, title), content(close, life.signal), iconButton("Close", "close", dismiss));
  document.body.append(dialog);
  dialog.showModal();
  placeInView(dialog);
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    life.abort();
    dialog.remove();
    resolve();
  }));
}

/** Resolves once no dialog is left. */
export async function dialogsClosed() {
  const dialog = document.querySelector("dialog");
  if (!dialog) return;
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
  await dialogsClosed();
}

/** @param {...Child} buttons */
export const footer = (...buttons) => h("footer", { class: "actions end" }, buttons);

/**
 * Reports whether an element may go: nothing in it would be lost, or the reader agrees to lose it.
 * @param {Node} [within] the whole page by default
 */
export async function mayLose(within) {
  const warning = atStake(within);
  if (!warning) return true;
  let agreed = false;
  await openDialog(warning.title, (close) => h("div", { class: "stack" },
    h("p", {}, warning.text),
    footer(button(warning.stay, close), button(warning.leave, () => {
      agreed = true;
      close();
    }, { kind: "danger" }))));
  return agreed;
}

/**
 * Asks before running `submit`, and shows its errors. Resolves to what it returned, or to undefined if it did not
 * succeed. A dialog closed in mid-request still waits for the answer, which may hold a secret that is shown once.
 * @template T
 * @param {{title: string, content: Child, action: string, danger?: boolean, submit: () => Promise<T>}} parts
 * @returns {Promise<T | undefined>}
 */
export async function ask({ title, content, action, danger, submit }) {
  /** @type {Promise<T> | undefined} */
  let outcome;
  await openDialog(title, (close) => form(async () => {
    outcome = submit();
    await outcome;
    close();
  }, content, footer(button("Cancel", close), button(action, null, { kind: danger ? "danger" : "primary" }))));
  return outcome?.catch(() => undefined);
}

const UNCOPIED = { title: "Close without copying it?", text: "It is not shown again.", stay: "Go back", leave: "Close anyway" };

/**
 * Shows something that the API never returns again.
 * @param {{title: string, label: string, value: string, about: Child, more?: Child}} parts
 */
export const showOnce = ({ title, label, value, about, more }) =>
  openDialog(title, (close) => {
    const shown = copyable(label, value);
    guard(shown, () => UNCOPIED);
    return h("div", { class: "stack" },
      h("p", {}, about), shown, more,
      notice("warn", "Copy it now", "It is not shown again."),
      footer(button("Done", close, { kind: "primary" })));
  });
