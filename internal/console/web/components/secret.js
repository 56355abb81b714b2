import { creator } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { DAY, HOUR, exact, sentence } from "../lib/format.js";
import { copyable } from "./code.js";
import { ask, showOnce } from "./dialog.js";
import { notice } from "./elements.js";
import { field, input, select } from "./form.js";

/**
 * @param {string} title
 * @param {{secret: string, public_key: string | null, overlap_until: string | null, warnings?: string[]}} signing
 */
export const showSecret = (title, { secret, public_key, overlap_until, warnings = [] }) =>
  showOnce({
    title, label: public_key ? "Private key" : "Signing secret", value: secret,
    about: [
      public_key ? "Your endpoint needs only the public key. Keep the private key as a backup." : "Your endpoint uses this secret to check that requests come from us.",
      overlap_until && ` The previous one also signs until ${exact(overlap_until)}.`,
    ],
    more: [public_key && copyable("Public key", public_key), warnings.map((warning) => notice("info", "Check the events", sentence(warning)))],
  });

/**
 * Asks for an overlap, rotates and shows the new secret. Reports whether it did.
 * @param {Webhook} webhook
 * @param {Signature} signature
 */
export async function rotateSecret(webhook, { scheme, header, separator }) {
  const both = scheme.startsWith("standard") || Boolean(separator);
  const overlap = select("overlap_seconds", [[0, "No time: stop it now"], [HOUR, "1 hour"], [DAY, "1 day"], [7 * DAY, "7 days"]], both ? DAY : 0);
  const secret = input("secret", "", { class: "mono", placeholder: "Generated for you" });
  const rotate = creator(`/webhooks/${webhook.id}/rotate-secret`);
  const rotation = await ask({
    title: "Rotate the signing secret?", action: "Rotate secret", danger: true,
    content: [
      h("p", {}, "Once the current secret stops signing, an endpoint that still uses it will reject every request."),
      field("Keep the current secret for", overlap,
        both ? "While both are in use, requests carry both signatures." : `While both are in use, the current one signs ${header} and the new one ${header}-Next.`),
      field("New secret", secret, "Optional. Give one only if your endpoint already has it."),
    ],
    submit: () => rotate({ overlap_seconds: Number(overlap.value), secret: secret.value.trim() || undefined }),
  });
  if (rotation) await showSecret("Secret rotated", rotation);
  return Boolean(rotation);
}
