// Decides what the address and the session call for, and shows it.

import { dialogsClosed, mayLose } from "./components/dialog.js";
import { loading } from "./components/elements.js";
import { announceLink, askParent, awaitRenewal, remindParent, renewWith } from "./components/renewal.js";
import { shell } from "./components/shell.js";
import { currentAddress, settle, shownAddress, wasVisited } from "./lib/address.js";
import { call, whenRefused } from "./lib/api.js";
import { applyBrand, inPortal, owner, productName } from "./lib/brand.js";
import { fill } from "./lib/dom.js";
import { fitFrame, framed, hearTokens } from "./lib/frame.js";
import { credential, linkInAddress, portalOnly, setCredential } from "./lib/session.js";
import { store, stored } from "./lib/storage.js";
import { hearTabs, shareSessionThroughLinks, tellTabs } from "./lib/tabs.js";
import { atStake, release } from "./lib/unsaved.js";
import { closedPortalPage, signInPage, unreachablePage } from "./pages/entrance.js";
import { loadPage } from "./routes.js";

/** The page before stays for this long, so that a quick answer causes no flash. */
const LOADING_DELAY_MS = 200;

const app = /** @type {HTMLElement} */ (document.getElementById("app"));

/** @type {(ReturnType<typeof shell> & {me: Me}) | null} */
let session = null;
let showing = new AbortController();

/** Ends whatever the page before was doing, and returns the signal of the next. */
function leavePage() {
  showing.abort();
  showing = new AbortController();
  release();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  return showing.signal;
}

/** @param {HTMLElement} page one that needs no session */
function showEntrance(page) {
  leavePage();
  session = null;
  applyBrand();
  document.title = `${page.querySelector("h1")?.textContent} · ${productName()}`;
  fill(app, page);
  (page.querySelector("input") ?? page.querySelector("h1"))?.focus({ preventScroll: true });
}

/** @param {string} [why] */
function showSignIn(why) {
  setCredential(null);
  store("localStorage", "visitor", null);
  showEntrance(signInPage(start, why));
}

/** @param {"expired" | "absent"} link */
function showClosedPortal(link) {
  showEntrance(closedPortalPage(link, portalOnly ? null : () => showSignIn()));
  askParent();
}

async function signOut() {
  if (!(await mayLose())) return;
  setCredential(null);
  if (!session?.me.portal) return showSignIn();
  showClosedPortal("absent");
}

/** Asks the tab whose link opened this one for its session. */
function startWithoutKey() {
  const signal = leavePage(), url = location.href;
  const entrance = setTimeout(() => signal.aborted || (portalOnly || (inPortal() && location.hash) ? showClosedPortal("absent") : showSignIn()), LOADING_DELAY_MS);
  hearTabs("granted", (granted) => {
    if (granted.url !== url || credential()) return;
    clearTimeout(entrance);
    setCredential(granted.credential);
    start();
  });
  tellTabs("wanted", { url });
}

async function start() {
  session = null;
  if (!credential()) return startWithoutKey();
  const signal = leavePage();
  applyBrand();
  fill(app, loading());
  try {
    /** @type {Me} */
    const me = await call("GET", "/me", { signal });
    if (portalOnly && !me.portal) {
      setCredential(null);
      return showEntrance(closedPortalPage("absent", null));
    }
    store("localStorage", "visitor", me.portal ? "" : null);
    remindParent(me);
    session = { me, ...shell(me, signOut) };
  } catch (error) {
    if (!signal.aborted) showEntrance(unreachablePage(error, start));
    return;
  }
  fill(app, session.element);
  await showPage("first");
}

/** @param {"first" | "new" | "back" | "again"} arrival "again" loads the same page, and keeps the scroll and the focus */
async function showPage(arrival) {
  if (!session) return;
  const { me, main, mark } = session, { path, query } = currentAddress(), signal = leavePage();
  // An action may end late, when the reader has gone on to a dialog or to another form.
  async function refresh() {
    await dialogsClosed();
    if (session?.me === me && currentAddress().path === path && !(signal.aborted && atStake())) await showPage("again");
  }
  /** @type {(() => void)[]} */
  const afterwards = [];
  settle(location.hash || "#/");
  mark(path);
  main.setAttribute("aria-busy", "true");
  const slow = setTimeout(() => arrival !== "again" && !signal.aborted && fill(main, loading()), LOADING_DELAY_MS);
  const content = await loadPage(path, { me, query, signal, refresh, id: "", returning: arrival === "back", onshown: (task) => afterwards.push(task) });
  clearTimeout(slow);
  if (signal.aborted) return;

  fill(main, content);
  main.removeAttribute("aria-busy");
  const title = main.querySelector("h1");
  document.title = `${title?.textContent} · ${productName()}`;
  if (arrival !== "again") scrollTo(0, 0);
  // In a frame, the first page leaves the focus with the owner's page, and later ones have that page scroll up to them.
  const moves = arrival === "again" ? document.activeElement === document.body : !(framed && arrival === "first");
  if (moves) title?.focus({ preventScroll: !framed || arrival === "again" });
  for (const task of afterwards) task();
}

/**
 * Takes a portal link. One that renews the session leaves the page as it is; any other starts afresh.
 * @param {{key: string, address: string | null}} link
 */
async function openLink({ key, address }) {
  settle(shownAddress());
  if (session && (await renewWith(session.me, key))) {
    session?.mark(currentAddress().path);
    if (address && !atStake()) location.hash = address;
    return;
  }
  if (atStake() && !(await mayLose())) return;
  settle(address ?? stored("sessionStorage", "return") ?? "#/");
  store("sessionStorage", "return", null);
  setCredential({ key, portal: true });
  announceLink(key);
  await start();
}

/** A page's own link back to its list counts as going back. */
let followedBackLink = false;

async function followAddress() {
  const link = linkInAddress(), travelled = wasVisited(), back = travelled || followedBackLink;
  followedBackLink = false;
  if (link) return openLink(link);
  if (!session) return credential() ? start() : undefined;
  if (atStake() && location.hash === shownAddress()) return;
  if (!atStake() || (await mayLose())) return showPage(back ? "back" : "new");
  // The reader stays, so the step that the browser has taken is undone.
  if (travelled) settle(shownAddress(), "pushState");
  else history.back();
}

whenRefused(async () => {
  if (!credential()?.portal) showSignIn("Your key has expired or was revoked.");
  else if (session && (framed || atStake())) return awaitRenewal(session.me);
  else showClosedPortal("expired");
  return false;
});
addEventListener("hashchange", followAddress);
addEventListener("click", ({ target }) => {
  followedBackLink = target instanceof Element && target.closest("a.back") !== null;
});
history.scrollRestoration = "manual";
hearTokens(owner.allowed_origins ?? [], (key) => openLink({ key, address: null }));
shareSessionThroughLinks();
fitFrame();

const link = linkInAddress();
if (link) openLink(link);
else start();
