import { follow, type Failure, type History, type Listing, type Swarm } from "./api";
import { filter, showChannels } from "./channels";
import { byId, fill, show, tell, type Tone } from "./dom";
import { bytes, count, counted, none, percent, rate, span, timeOfDay } from "./format";
import { Past } from "./past";

const range = byId("range") as HTMLSelectElement;
const past = new Past();
let swarm: Swarm | undefined;
let heardMillis = 0;
let offline = false;
let listings: Listing[] | undefined;
let listingFailed = false;

function drawChannels() {
  showChannels(listings, listingFailed, swarm?.channels);
}

function drawPast() {
  past.draw(Number(range.value), offline ? undefined : swarm);
}

function showState(state: string, tone: Tone, problem: string) {
  show("state", state, tone);
  tell("problem", problem);
  byId("problem").className = `notice ${tone}`;
  offline = tone === "bad";
  document.body.classList.toggle("stale", offline);
}

function showSwarm(s: Swarm) {
  const tile = (id: string, figure: string, note: string, tone: Tone = "") => {
    show(id, figure, tone);
    show(`${id}-note`, note);
  };
  const received = s.bytesFromPeers + s.bytesFromServers;
  const watched = s.channels.filter((channel) => channel.viewers > 0).length;
  const { ready, egress, bandwidth } = s.transmitters;
  tile("viewers", count(s.viewers), watched ? `on ${counted(watched, "channel")}` : "nobody is watching");
  tile("offload", received ? percent(s.offload) : none, "of bytes, from peers", received ? "peers" : "");
  tile("saved", bytes(s.bytesFromPeers), `of ${bytes(received)} received`);
  tile("stalls", count(s.stalls), s.stalls ? `${span(s.stallSeconds)} in all` : "none reported");
  if (s.load >= 1) tile("load", s.load.toFixed(2), "short of supply", "bad");
  else tile("load", s.load.toFixed(2), `${count(s.downloaders)} fetching, ${count(s.uploaders)} seeding`);
  tile("transmitters", count(ready), ready ? `${rate(egress)}, ${percent(egress / (bandwidth || Infinity))} of cap` : "none is ready", ready ? "" : "bad");

  for (const cause of ["ice", "timeout", "refused", "negotiation"] as const) show(`failed-${cause}`, count(s.failedConnections[cause]));
  fill(
    "routers",
    s.routers.map((router) => ({
      key: router.name,
      label: router.name,
      cells: [
        router.congested ? ["Congested", "bad"] : ["Clear", "peers"],
        [router.requests ? percent(Math.max(0, 1 - router.fetches / router.requests)) : none],
        [bytes(router.bytesServed)],
        [bytes(router.bytesFetched)],
      ],
    })),
  );
  tell("routers-note", s.routers.length ? "" : "No router is reporting. A MediaRouter appears here once it runs.");

  if (!s.complete) showState("Partial", "limit", "A tracker is silent or has just started, so some viewers may be missing.");
  else showState("Live", "peers", "");
}

function showFailure(failure: Failure) {
  let cause = "The Swarm cannot be reached.";
  if (failure === 404) cause = "This Swarm gives no figures: it has no trackers, or its dashboard was turned off.";
  if (failure === 503) cause = "No tracker answers. Viewers play on, but meet no new peers.";
  showState("Offline", "bad", `${cause} ${swarm ? `These figures are from ${timeOfDay(heardMillis)}. ` : ""}Trying again.`);
  if (!swarm) tell("routers-note", "Routers are known only through the trackers.");
}

filter.addEventListener("input", drawChannels);
range.addEventListener("change", drawPast);
drawPast();

// Each has a loop of its own, so that a store that hangs does not hold up the figures.
void follow<Swarm>(
  () => "api/v1/stats",
  2000,
  (latest) => {
    showSwarm(latest);
    [swarm, heardMillis] = [latest, Date.now()];
    drawChannels();
    drawPast();
  },
  showFailure,
);
void follow<History>(
  () => `api/v1/history?after=${String(past.latestMillis)}`,
  2500,
  (history) => {
    past.add(history);
    drawPast();
  },
  drawPast,
);
void follow<{ channels: Listing[] }>(
  () => "api/v1/channels",
  5000,
  (catalog) => {
    [listings, listingFailed] = [catalog.channels, false];
    drawChannels();
  },
  () => {
    listingFailed = true;
    drawChannels();
  },
);
