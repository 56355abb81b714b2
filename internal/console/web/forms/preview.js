import { bodyBlock, headerBlock } from "../components/code.js";
import { button, notice } from "../components/elements.js";
import { clearErrors, showErrors } from "../components/form.js";
import { preview } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { sampleFields } from "./sample.js";

/**
 * Tries a form's filter and template on a sample event, before anything is saved.
 * @param {EventType[]} catalogue
 * @param {() => Record<string, unknown>} draft the webhook's fields as they now stand
 */
export function previewSection(catalogue, draft) {
  const sample = sampleFields(catalogue, { rows: 6, type: catalogue[0]?.name }), verdict = h("div", { role: "status" }), request = h("div", { class: "stack" });
  const start = button("Preview", show);
  const element = h("details", { class: "more scratch", onkeydown }, h("summary", {}, "Try it on a sample event"),
    h("div", { class: "stack" }, sample.fields, h("div", { class: "actions" }, start, sample.buttons), verdict, request));

  /**
   * Enter in an input would submit the form around, and so save what is only being tried.
   * @param {KeyboardEvent} event
   */
  function onkeydown(event) {
    if (event.key !== "Enter" || event.isComposing || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    start.click();
  }

  async function show() {
    const form = element.closest("form") ?? element;
    clearErrors(form);
    fill(verdict);
    fill(request);
    try {
      const result = await preview({ ...Object.fromEntries(Object.entries(draft()).filter(([, value]) => value !== null)), ...sample.read() });
      fill(verdict, verdictOf(result));
      fill(request, result.body !== null && [bodyBlock("Request body", result.body), headerBlock("Request headers", result.headers)]);
    } catch (error) {
      if (!showErrors(form, error)) throw error;
    }
  }
  return element;
}

/** @param {Preview} result */
function verdictOf({ matches, reason, error }) {
  if (error) return notice("bad", "No request can be made of this event", sentence(error));
  if (!matches) return notice("neutral", "The webhook would not get this event", reason && sentence(reason));
  return notice("good", "The webhook would get this event", "Nothing was sent.");
}
