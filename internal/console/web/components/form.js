import { Problem } from "../lib/api.js";
import { fill, h, uniqueID } from "../lib/dom.js";
import { messageOf, sentence } from "../lib/format.js";
import { guard } from "../lib/unsaved.js";
import { notice, toast, whileBusy } from "./elements.js";

/** @import {Attributes} from "../lib/dom.js" */

/**
 * @param {string} name the API's name for the field
 * @param {string | number | null} [value]
 * @param {Attributes} [attributes]
 */
export const input = (name, value, attributes = {}) =>
  h("input", { name, value, type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });

/**
 * An input for a value that the API returns masked. Typing replaces the mask, and does not add to it.
 * @param {string} name
 * @param {string} [value]
 * @param {Attributes} [attributes]
 */
export const maskedInput = (name, value, attributes) => input(name, value, { class: "mono", onfocus: (event) => event.target.select(), ...attributes });

/**
 * @param {string} name
 * @param {string | null | undefined} value
 * @param {Attributes} [attributes]
 */
export const textArea = (name, value, attributes = {}) =>
  h("textarea", { name, class: "mono", rows: 2, spellcheck: "false", autocapitalize: "off", ...attributes }, value);

/**
 * @param {string} name
 * @param {(readonly [value: string | number, label: string])[]} options
 * @param {string | number | null} [chosen]
 */
export const select = (name, options, chosen) =>
  h("select", { name }, options.map(([value, label]) => h("option", { value, selected: value === chosen }, label)));

/**
 * Makes an input suggest values, and returns the list to put beside it.
 * @param {HTMLInputElement} control
 * @param {Iterable<string>} values
 */
export function suggestions(control, values) {
  const list = h("datalist", { id: uniqueID() }, [...new Set(values)].map((value) => h("option", { value })));
  control.setAttribute("list", list.id);
  return list;
}

/**
 * A labelled control, with room for the errors of the field that it is named after.
 * @param {string} label
 * @param {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} control
 * @param {Child} [hint]
 */
export function field(label, control, hint) {
  control.id ||= uniqueID();
  const { id } = control;
  control.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
  return h("div", { class: "field", "data-field": control.name, "data-label": label },
    h("label", { for: id }, label), control,
    h("p", { class: "error", id: `${id}-error` }), h("p", { class: "hint", id: `${id}-hint` }, hint));
}

/**
 * Is `field` for several controls that make up one value.
 * @param {string} label
 * @param {string} name
 * @param {...Child} content
 */
export function fieldGroup(label, name, ...content) {
  const id = uniqueID();
  return h("fieldset", { class: "field", "data-field": name, "data-label": label, "aria-describedby": id },
    h("legend", {}, label), content, h("p", { class: "error", id }));
}

/**
 * @param {string} name
 * @param {boolean} checked
 */
export const checkbox = (name, checked) => h("input", { type: "checkbox", name, checked });

/**
 * A checkbox or a radio button with its label.
 * @param {HTMLInputElement} control
 * @param {Child} label
 * @param {Child} [hint]
 */
export const choice = (control, label, hint) =>
  h("label", { class: "choice" }, control, h("span", {}, label, hint && h("small", {}, hint)));

const UNSAVED = { title: "Discard your changes?", text: "What you entered has not been saved.", stay: "Keep editing", leave: "Discard" };

/**
 * A form that shows what `submit` throws: beside the field at fault, or else before its last child. Once the form is gone, a toast does.
 * @param {() => unknown} submit
 * @param {...Child} content
 */
export function plainForm(submit, ...content) {
  const summary = h("div", { role: "alert" });
  const element = h("form", { class: "stack", novalidate: true }, content);
  element.lastElementChild?.before(summary);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    whileBusy(element.querySelector("[type=submit]") ?? element, async () => {
      clearErrors(element);
      fill(summary);
      try {
        await submit();
      } catch (error) {
        const signedOut = error instanceof Problem && error.status === 401;
        if (!element.isConnected && !signedOut) toast(messageOf(error), "bad");
        else if (!showErrors(element, error)) fill(summary, notice("bad", messageOf(error)));
      }
    });
  });
  return element;
}

/**
 * A plainForm that has the reader asked before its unsaved changes are lost. Controls within .scratch hold none.
 * @param {() => unknown} submit
 * @param {...Child} content
 */
export function form(submit, ...content) {
  const element = plainForm(async () => {
    const submitted = values();
    await submit();
    saved = submitted;
  }, ...content);
  /** @returns {string} */
  function values() {
    const controls = /** @type {NodeListOf<HTMLInputElement>} */ (element.querySelectorAll(":is(input, select, textarea):not([type=search], .scratch *)"));
    return JSON.stringify([...controls].map(({ value, checked }) => [value, checked]));
  }
  let saved = values();
  guard(element, () => (values() === saved ? null : UNSAVED));
  return element;
}

/** @param {HTMLElement} container */
export function clearErrors(container) {
  for (const place of container.querySelectorAll(".field > .error")) fill(place);
  for (const control of container.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

/**
 * Puts each field error beside its field, and reports whether they all found one.
 * @param {HTMLElement} container
 * @param {unknown} error
 * @param {boolean} [focus] whether to go to the first
 */
export function showErrors(container, error, focus = true) {
  if (!(error instanceof Problem) || !error.fields.length) return false;
  const fields = [.../** @type {NodeListOf<HTMLElement>} */ (container.querySelectorAll("[data-field]"))];
  const placed = error.fields.toReversed().filter(({ field: path, message }) => {
    const place = fields.findLast(({ dataset }) => path === dataset.field || [".", "["].some((next) => path.startsWith(dataset.field + next)));
    const text = place?.querySelector(":scope > .error");
    if (!place || !text) return false;
    fill(text, sentence(`${path === place.dataset.field ? place.dataset.label : path} ${message}`));
    place.closest("details")?.setAttribute("open", "");
    const control = /** @type {HTMLElement | null} */ (place.querySelector("input, select, textarea, button"));
    if (place.tagName !== "FIELDSET") control?.setAttribute("aria-invalid", "true");
    if (focus) {
      control?.focus({ preventScroll: true });
      text.scrollIntoView({ block: "center" });
    }
    return true;
  });
  return placed.length === error.fields.length;
}

/**
 * Splits at commas and white space.
 * @param {string} text
 */
export const words = (text) => text.split(/[\s,]+/).filter(Boolean);
