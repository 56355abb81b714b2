import { checkbox, choice, field, input, maskedInput, textArea } from "../components/form.js";
import { certificate } from "../components/status.js";
import { pairEditor } from "./pairs.js";
import { pair, section, text, whenTicked } from "./values.js";

/** @import {Section} from "./values.js" */

/**
 * How an endpoint knows who calls it, and the reverse.
 * @param {Webhook | null} webhook
 * @param {HTMLSelectElement} profile
 * @param {Profile[]} profiles
 * @returns {Section}
 */
export function securitySection(webhook, profile, profiles) {
  const secret = input("secret", "", { class: "mono", placeholder: webhook ? "Unchanged" : "Generated for you" });
  const signed = checkbox("signed", webhook?.signed ?? true), oauth2 = oauth2Fields(webhook?.oauth2 ?? null), tls = tlsFields(webhook?.tls ?? null);

  // Until it is touched, the box shows the profile's default, and nothing is sent for it.
  const byDefault = () => Boolean(profiles[profile.selectedIndex]?.secret_url);
  const secretURL = checkbox("secret_url", webhook?.secret_url ?? byDefault());
  let touched = false;
  secretURL.addEventListener("change", () => {
    touched = true;
  });
  profile.addEventListener("change", () => {
    if (!touched) secretURL.checked = Boolean(webhook?.secret_url) || (profile.value !== webhook?.profile && byDefault());
  });

  return {
    element: section("Security",
      field("Signing secret", secret, webhook ? "Replaces the secret at once. Rotate it for an overlap." : "Give one only if your endpoint already has it."),
      choice(signed, "Sign requests", "Without a signature, your endpoint cannot tell who sent a request."),
      choice(secretURL, "Keep the URL secret", "For a URL that is itself the password, as a chat service’s is. Its path and query are never shown again."),
      oauth2.fields, tls.fields),
    read: () => ({ secret: text(secret), signed: signed.checked, secret_url: touched ? secretURL.checked : undefined, oauth2: oauth2.read(), tls: tls.read() }),
  };
}

/** @param {Webhook["oauth2"]} grant */
function oauth2Fields(grant) {
  const on = checkbox("oauth2", Boolean(grant));
  const tokenURL = input("oauth2.token_url", grant?.token_url, { inputmode: "url", class: "mono" });
  const clientID = input("oauth2.client_id", grant?.client_id), clientSecret = maskedInput("oauth2.client_secret", grant?.client_secret);
  const scopes = input("oauth2.scopes", grant?.scopes.join(" "));
  const params = pairEditor(grant?.params ?? {}, { label: "Parameters", name: "oauth2.params", noun: "parameter", hint: "Further fields of the token request, such as audience." });
  return {
    fields: [
      choice(on, "Authenticate with OAuth 2.0", "Gets a token with client credentials, and sends it with each request."),
      whenTicked(on, field("Token URL", tokenURL), pair(field("Client ID", clientID), field("Client secret", clientSecret)),
        field("Scopes", scopes, "Optional. Separate them with spaces."), params.element),
    ],
    read: () => !on.checked ? null : {
      token_url: tokenURL.value.trim(), client_id: clientID.value.trim(), client_secret: clientSecret.value.trim(),
      scopes: scopes.value.split(/\s+/).filter(Boolean), params: params.read(),
    },
  };
}

/** @param {TLS | null} tls */
function tlsFields(tls) {
  /** @type {(name: "client_certificate" | "client_key" | "ca_certificate", kind: string) => HTMLTextAreaElement} */
  const pem = (name, kind) => textArea(`tls.${name}`, tls?.[name], { rows: 3, placeholder: `-----BEGIN ${kind}-----`, onfocus: (event) => event.target.select() });
  const client = pem("client_certificate", "CERTIFICATE"), key = pem("client_key", "PRIVATE KEY"), authority = pem("ca_certificate", "CERTIFICATE");
  const mutual = checkbox("mutual", Boolean(tls?.client_certificate)), own = checkbox("private_ca", Boolean(tls?.ca_certificate));
  return {
    fields: [
      choice(mutual, "Present a client certificate", "For an endpoint that asks for mutual TLS."),
      whenTicked(mutual,
        field("Client certificate", client, certificate(tls?.client_subject, tls?.client_expires_at) ?? "In PEM, followed by its issuers."),
        field("Client key", key, "In PEM, with no passphrase. It is never shown again.")),
      choice(own, "Trust a private CA", "For an endpoint whose certificate does not come from a public authority."),
      whenTicked(own, field("CA certificate", authority, certificate(tls?.ca_subject, tls?.ca_expires_at) ?? "In PEM. It takes the place of the public authorities.")),
    ],
    read: () => !mutual.checked && !own.checked ? null : {
      client_certificate: mutual.checked ? text(client) : null, client_key: mutual.checked ? text(key) : null, ca_certificate: own.checked ? text(authority) : null,
    },
  };
}
