// JSON handled as tokens. Parsing it would round 9007199254740993 and turn 1200.00 into 1200.

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\]:,]|[^\s{}[\]:,"]+/g;

/** Indenting deep JSON can swell it a hundredfold. Past this length it is left as it is. */
const LONGEST_INDENTED = 2_000_000;

/** @param {string} token */
const opens = (token) => token === "{" || token === "[";
/** @param {string} token */
const closes = (token) => token === "}" || token === "]";

/** @param {string} text valid JSON */
export const tokens = (text) => text.matchAll(TOKEN);

/**
 * Returns what is wrong with text as JSON, or "" if nothing is.
 * @param {string} text
 */
export function syntaxError(text) {
  try {
    JSON.parse(text);
    return "";
  } catch (error) {
    return /** @type {SyntaxError} */ (error).message;
  }
}

/**
 * Changes only the white space between tokens.
 * @param {string} text valid JSON
 */
export function indent(text) {
  let indented = "", previous = "", depth = 0;
  for (const [token] of tokens(text)) {
    if (closes(token)) depth--;
    const breaks = closes(token) ? !opens(previous) : opens(previous) || previous === ",";
    if (breaks) indented += `\n${"  ".repeat(depth)}`;
    indented += token === ":" ? ": " : token;
    if (indented.length > LONGEST_INDENTED) return text;
    if (opens(token)) depth++;
    previous = token;
  }
  return indented;
}

/**
 * Is JSON.parse, except that the values of the named members are returned as their own JSON text.
 * Only the top object and the items of lists have such members: in a map of headers or attributes, the names are a user's.
 * @param {string} text
 * @param {string[]} names
 */
export function parseKeeping(text, names) {
  const keys = names.map((name) => JSON.stringify(name)), within = [];
  let quoted = "", copied = 0, start = -1, depth = 0, previous = "";
  for (const { 0: token, index } of tokens(text)) {
    const end = index + token.length;
    if (start >= 0) {
      depth += Number(opens(token)) - Number(closes(token));
      if (depth === 0) {
        quoted += text.slice(copied, start) + JSON.stringify(text.slice(start, end).trim());
        [copied, start] = [end, -1];
      }
    } else if (opens(token)) {
      within.push(token);
    } else if (closes(token)) {
      within.pop();
    } else if (token === ":" && keys.includes(previous) && within.at(-2) !== "{") {
      start = end;
    }
    previous = token;
  }
  return JSON.parse(quoted + text.slice(copied));
}

/** Valid JSON that is to be sent as it was written. */
export class JSONText {
  /** @param {string} text */
  constructor(text) {
    this.text = text;
  }
}

/**
 * Is JSON.stringify for an object whose own members may be JSONText.
 * @param {object} object
 */
export function encode(object) {
  const members = Object.entries(object).filter(([, value]) => value !== undefined);
  return `{${members.map(([name, value]) => `${JSON.stringify(name)}:${value instanceof JSONText ? value.text : JSON.stringify(value)}`)}}`;
}
