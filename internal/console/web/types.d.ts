// The shapes that the modules' JSDoc names. Those of the API mirror internal/api/wire.

declare module "*.svg" {
  const dataURL: string;
  export default dataURL;
}

type Child = Node | string | number | null | undefined | false | Child[];
type Query = Record<string, string | number | null | undefined>;
type Tone = "good" | "bad" | "warn" | "neutral" | "info";
type Role = "admin" | "publisher" | "tenant" | "viewer";
type HeaderMap = Record<string, string>;

interface List<T> { data: T[]; next_cursor: string | null }
interface FieldError { field: string; message: string }

interface Me {
  role: Role; tenant: string | null; expires_at: string | null; portal: boolean; version: string; default_profile: string;
  limits: Limits | null;
}

interface Limits {
  webhooks: number; max_attempts: number | null; min_retry_seconds: number; max_timeout_seconds: number;
  profiles: string[] | null; rate_limit: number | null; tests_per_minute: number;
}
type OwnLimits = { [Name in keyof Limits]: Limits[Name] | null };

interface PortalSettings {
  name: string | null; logo: string | null; color: string | null; return_url: string | null; renew_url: string | null; allowed_origins: string[] | null;
}
interface Settings { limits: Limits; portal: PortalSettings }

interface Tenant {
  name: string; display_name: string; metadata: Record<string, string>; contact_email: string | null; limits: OwnLimits; limits_in_force: Limits;
  health: { state: Webhook["health"]["state"]; webhooks: number; failing: number; paused: number; disabled: number };
}

/** What a page is given. */
interface Visit {
  me: Me;
  /** The id in the path, if the route has one. */
  id: string;
  query: URLSearchParams;
  /** Aborted when the page is left. */
  signal: AbortSignal;
  /** Loads the page again, in place, once no dialog is open. */
  refresh(): Promise<void>;
  /** Whether the reader came back to this address. */
  returning: boolean;
  /** Runs a task once the page is in view. */
  onshown(task: () => void): void;
}

interface Policy { timeout_seconds: number; retry_schedule_seconds: number[]; max_attempts: number; ordering: "none" | "subject" | "webhook" | "tenant" }

interface Webhook extends Policy {
  id: string; tenant: string; external_id: string | null; name: string; url: string; enabled: boolean;
  events: string[]; filter: string | null; profile: string; overrides: (keyof Policy)[];
  rate_limit: number | null; headers: HeaderMap; log_payloads: boolean; signed: boolean;
  oauth2: { token_url: string; client_id: string; client_secret: string; scopes: string[]; params?: Record<string, string> } | null;
  method: string; success_statuses: string[]; secret_url: boolean; missing_secrets: string[];
  /** JSON text, as readWebhook and readWebhooks give it. */
  body_template: string;
  tls: TLS | null;
  secret_last4: string; public_key: string | null; overlap_until: string | null; disabled_reason: string | null;
  health: { state: "healthy" | "failing" | "paused" | "disabled"; failing_since: string | null; next_probe_at: string | null };
  created_at: string; updated_at: string;
}

type TLS = Record<"client_certificate" | "client_key" | "ca_certificate" | "client_subject" | "client_expires_at" | "ca_subject" | "ca_expires_at", string | null>;

interface HealthDetail {
  recent_attempts: number; recent_failures: number;
  last_error: { delivery_id: string; error: string } | null;
}

interface Resumption { state: "none" | "counted" | "running" | "done" | "stopped"; waiting: number; failed: number; missed: number; total: number; more: boolean; error: string | null }

interface PublishedEvent { id: string; tenant: string; type: string; subject: string | null; occurred_at: string; created_at: string; erased: boolean; delivery_count: number }
/** data is JSON text, as it was published. */
interface EventDetail extends PublishedEvent { attributes: Record<string, string>; deliveries: Delivery[]; data: string }
interface Route {
  webhook_id: string; webhook_name: string | null; webhook_url: string | null; delivery_id: string | null;
  outcome: "delivery" | "not_subscribed" | "filtered" | "disabled" | "created_later";
}

interface Signature {
  scheme: "standard" | "standard-ed25519" | "standard-v2a" | "timestamped" | "body" | "hmac" | "rfc9421";
  header: string; prefix?: string; id_header?: string; timestamp_header?: string;
  algorithm?: string; key_encoding?: string; encoding?: string; content?: string; value?: string; separator?: string;
}
interface Profile extends Policy {
  name: string; description: string; signature: Signature; secret_url?: boolean; chat?: string; circuit_breaker: boolean;
  unretried_statuses: string[]; disable_on_statuses: string[]; disable_after_failed_deliveries: number; disable_after_failing_seconds: number;
}

/** example and schema are JSON text, as the API sent it. */
interface EventType { name: string; description: string; example: string; schema: string }

interface Delivery {
  id: string; event_id: string; event_type: string; subject: string | null; webhook_id: string; tenant: string;
  status: "pending" | "success" | "failed"; attempt_count: number; status_code: number | null;
  duration_ms: number | null; error: string | null; next_attempt_at: string | null; test: boolean; created_at: string;
}
interface DeliveryDetail extends Delivery { body: string | null; attempts: Attempt[] }

interface Attempt {
  number: number; attempted_at: string; method: string; url: string; request_headers: HeaderMap; status_code: number | null;
  response_headers: HeaderMap; response_body: string | null; duration_ms: number; error: string | null;
}

interface SentRequest { method: string; url: string; headers: HeaderMap; body: string }
interface Preview { matches: boolean; reason: string | null; headers: HeaderMap; body: string | null; error: string | null }

interface TestResult {
  delivery_id: string; success: boolean; status_code: number | null; duration_ms: number; error: string | null;
  request: SentRequest;
  response: { headers: HeaderMap; body: string };
}

interface Counts { total: number; success: number; failed: number; pending: number }
interface StatsPoint extends Counts { time: string }
interface Stats extends Counts { success_rate: number; average_duration_ms: number; failed_last_24h: number; interval: "hour" | "day"; series: StatsPoint[] }

interface Key { id: string; last4: string; name: string; role: Role; tenant: string | null; created_at: string; expires_at: string | null }
interface PortalLink { id: string; tenant: string; role: Role; created_at: string; expires_at: string }
