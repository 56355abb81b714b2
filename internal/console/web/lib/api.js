import { encode, parseKeeping } from "./json.js";
import { credential } from "./session.js";

/** What stands before /console in this page's address: "" or a gateway's stage. */
const root = location.origin + location.pathname.replace(/\/console(\/portal)?\/?$/, "");

export const apiURL = `${root}/api/v1`;

let refused = async () => false;

/**
 * Says what to do when the API no longer takes the session's key.
 * @param {() => Promise<boolean>} handler resolves to true once there is a new key, with which the call is made again
 */
export function whenRefused(handler) {
  refused = handler;
}

/** A failure with a message for people, and the fields at fault if there are any. */
export class Problem extends Error {
  /**
   * @param {number} status 0 if the API did not answer
   * @param {string} message
   * @param {FieldError[]} [fields]
   */
  constructor(status, message, fields = []) {
    super(message);
    this.status = status;
    this.fields = fields;
  }
}

/**
 * A mistake found before anything is sent, in the form that the API gives its own.
 * @param {string} field
 * @param {string} message goes on from the field's name, as in "is required"
 */
export const invalid = (field, message) => new Problem(422, `${field} ${message}`, [{ field, message }]);

/** @param {Query} query */
export function queryString(query) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}` : "";
}

/** The waits before a throttled read is made again. Each is spread, so that reads throttled together come back apart. */
const THROTTLE_WAITS_MS = [300, 1000, 3000];

/**
 * Is fetch, but for reads that a gateway or Lambda throttles, which it repeats.
 * @param {string} url
 * @param {RequestInit} init
 */
async function fetchPatiently(url, init) {
  for (const wait of (init.method ?? "GET") === "GET" ? THROTTLE_WAITS_MS : []) {
    const response = await fetch(url, init);
    if (![429, 500, 503].includes(response.status)) return response;
    await new Promise((resolve) => setTimeout(resolve, wait * (0.5 + Math.random())));
  }
  return fetch(url, init);
}

/**
 * @param {string} url
 * @param {RequestInit} init
 */
async function fetchText(url, init) {
  let response, text;
  try {
    response = await fetchPatiently(url, { ...init, credentials: "omit", redirect: "error" });
    text = await response.text();
  } catch {
    throw new Problem(0, "The server did not answer. Check your connection, and try again.");
  }
  if (response.ok) return text;
  const own = response.headers.get("Content-Type")?.startsWith("application/problem+json");
  const { detail, errors } = own ? JSON.parse(text) : { detail: `The server answered ${response.status}. Try again in a moment.`, errors: [] };
  throw new Problem(response.status, detail, errors);
}

/**
 * @typedef {object} Options
 * @property {Query} [query]
 * @property {object} [body] a member that is a JSONText is sent as it is
 * @property {AbortSignal} [signal]
 * @property {string} [key] in place of the session's
 * @property {string} [idempotencyKey]
 * @property {string[]} [verbatim] members of the answer to keep as JSON text
 */

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 * @returns {Promise<any>}
 */
export async function call(method, path, options = {}) {
  const { query = {}, body, signal, key, idempotencyKey, verbatim } = options, session = credential();
  const token = key ?? session?.key ?? "";
  try {
    if (!/^[ -~]+$/.test(token)) throw new Problem(401, "That is not a key.");
    const text = await fetchText(apiURL + path + queryString(query), {
      method, signal, cache: "no-store",
      headers: {
        Authorization: `Bearer ${token}`,
        ...(body !== undefined && { "Content-Type": "application/json" }), ...(idempotencyKey && { "Idempotency-Key": idempotencyKey }),
      },
      body: body && encode(body),
    });
    if (!text) return null;
    return verbatim ? parseKeeping(text, verbatim) : JSON.parse(text);
  } catch (error) {
    // A renewal keeps the session and changes its key. A call is never repeated in another session, which may be another tenant's.
    const ended = error instanceof Problem && error.status === 401 && key === undefined && session === credential();
    if (ended && session && (session.key !== token || (await refused())) && !signal?.aborted) return call(method, path, options);
    throw error;
  }
}

/**
 * Returns a function with which one form creates something. If the answer is lost, the same body again gets it, and makes no second.
 * @param {string} path
 * @returns {(body: object) => Promise<any>}
 */
export function creator(path) {
  let sent = "", idempotencyKey = "";
  return (body) => {
    // randomUUID would need HTTPS.
    if (encode(body) !== sent) [sent, idempotencyKey] = [encode(body), crypto.getRandomValues(new Uint32Array(4)).join("-")];
    return call("POST", path, { body, idempotencyKey });
  };
}

/** Each call at once is a Lambda invocation, which publishing may need. */
const CALLS_AT_ONCE = 4;

/**
 * Runs work on each item, a few at a time.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => Promise<unknown>} work
 */
export async function eachLimited(items, work) {
  const line = items.values();
  await Promise.all(Array.from({ length: CALLS_AT_ONCE }, async () => {
    for (const item of line) await work(item);
  }));
}

/**
 * For `catch`: turns "not found" into null.
 * @param {unknown} error
 */
export function nullIfMissing(error) {
  if (error instanceof Problem && error.status === 404) return null;
  throw error;
}

/** A filtered page may be empty. This many calls in a row are made before the reader is asked whether to go on. */
const MOST_CALLS = 8;

/**
 * Follows a list's cursor until it has `wanted` items, the list ends, or it has made MOST_CALLS.
 * @param {string} path
 * @param {number} wanted
 * @param {Options} options
 * @returns {Promise<List<any>>}
 */
export async function list(path, wanted, options) {
  const data = [];
  let cursor = options.query?.cursor, calls = 0;
  do {
    const limit = Math.min(wanted - data.length, 250);
    /** @type {List<unknown>} */
    const page = await call("GET", path, { ...options, query: { ...options.query, cursor, limit } });
    data.push(...page.data);
    cursor = page.next_cursor;
  } while (cursor && data.length < wanted && ++calls < MOST_CALLS);
  return { data, next_cursor: cursor };
}

/**
 * Reads the newest 1,000 webhooks, which is all that one tenant can have.
 * @param {AbortSignal} signal
 * @param {string | null} [tenant]
 * @returns {Promise<List<Webhook>>}
 */
export const readWebhooks = (signal, tenant) => list("/webhooks", 1000, { signal, query: { tenant }, verbatim: ["body_template"] });

/** @type {(id: string, signal: AbortSignal) => Promise<Webhook>} */
export const readWebhook = (id, signal) => call("GET", `/webhooks/${id}`, { signal, verbatim: ["body_template"] });

/** @type {(id: string, signal: AbortSignal) => Promise<HealthDetail>} */
export const readHealth = (id, signal) => call("GET", `/webhooks/${id}/health`, { signal });

/** @type {(name: string, signal: AbortSignal) => Promise<Profile>} */
export const readProfile = (name, signal) => call("GET", `/profiles/${encodeURIComponent(name)}`, { signal });

/** @type {(signal: AbortSignal) => Promise<Profile[]>} */
export const readProfiles = async (signal) => (await list("/profiles", Infinity, { signal })).data;

/** @type {(signal: AbortSignal) => Promise<EventType[]>} */
export const readCatalogue = async (signal) => (await list("/event-types", Infinity, { signal, verbatim: ["example", "schema"] })).data;

/**
 * Returns the source of a receiver for the signature, by language.
 * @type {(signature: Signature, signal: AbortSignal) => Promise<Record<string, string>>}
 */
export const readReceivers = async (signature, signal) =>
  JSON.parse(await fetchText(`${root}/console/examples${queryString({ ...signature })}`, { signal }));

/** @type {(draft: object, signal?: AbortSignal) => Promise<Preview>} */
export const preview = (draft, signal) => call("POST", "/preview", { signal, body: draft });

/** @param {Me} me */
export const mayOperate = (me) => me.role === "admin" || me.role === "tenant";
