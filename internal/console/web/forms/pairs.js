import { button, iconButton } from "../components/elements.js";
import { fieldGroup, input, maskedInput } from "../components/form.js";
import { invalid } from "../lib/api.js";
import { h } from "../lib/dom.js";

/**
 * Edits names and their values, such as headers. A secret value arrives masked, and the API keeps it if the mask is sent back.
 * What was not edited is read as it came, since an input drops line breaks.
 * @param {Record<string, string>} pairs
 * @param {{label: string, name: string, noun: string, hint?: string, secret?: boolean}} parts `noun` is what one pair is called
 */
export function pairEditor(pairs, { label, name: fieldName, noun, hint, secret }) {
  const rows = h("div", { class: "pair-rows" }), title = noun[0].toUpperCase() + noun.slice(1);
  /** @type {Map<Element, () => string[]>} */
  const readers = new Map();
  const add = button(`Add ${noun}`, () => addRow("", "").focus(), { icon: "plus" });

  /**
   * @param {string} name
   * @param {string} value
   */
  function addRow(name, value) {
    const nameInput = input("pair_name", name, { class: "mono", placeholder: "Name", "aria-label": `${title} name` });
    const valueInput = (secret ? maskedInput : input)("pair_value", value, { class: "mono", placeholder: "Value", "aria-label": `${title} value` });
    const row = h("div", {}, nameInput, valueInput, iconButton(`Remove ${noun}`, "close", () => {
      row.remove();
      readers.delete(row);
      add.focus();
    }));
    const shown = [nameInput.value, valueInput.value];
    readers.set(row, () => [nameInput, valueInput].map((control, at) => (control.value === shown[at] ? [name, value][at] : control.value.trim())));
    rows.append(row);
    return nameInput;
  }
  for (const [name, value] of Object.entries(pairs)) addRow(name, value);

  function read() {
    const given = new Map();
    for (const readRow of readers.values()) {
      const [name, value] = readRow();
      if (given.has(name)) throw invalid(fieldName, `must not have ${name} twice`);
      if (name) given.set(name, value);
      else if (value) throw invalid(fieldName, "must have a name for each value");
    }
    return Object.fromEntries(given);
  }

  return { element: fieldGroup(label, fieldName, rows, h("div", {}, add), hint && h("p", { class: "hint" }, hint)), read };
}
