/*! Includes hls.js, copyright Dailymotion, under the Apache License 2.0. */
import Hls, { type ErrorData } from "hls.js";
import { Plugin } from "../plugin/plugin.js";
import { startControls, togglePlay } from "./controls.js";
import { announce, startLive } from "./live.js";
import { startMenus } from "./menus.js";
import { player, playlist, refreshPage, report, shapePlayer, video } from "./page.js";
import { sharesAtFirst, startSharingPanel } from "./sharing.js";
import { startSwitching } from "./switching.js";

/** How long a live channel that has failed is left before it is loaded anew. */
const retryMillis = 3000;

const query = new URLSearchParams(location.search);
const embedded = self !== top;
const live = player.classList.contains("live");
const startsAtOnce = query.has("autoplay") || (live && !embedded);

function explain(error: ErrorData): string {
  if (error.type !== Hls.ErrorTypes.NETWORK_ERROR) {
    return `This browser cannot decode the video (${error.details}).`;
  }
  switch (error.response?.code) {
    case 404:
      return "This video has been removed or replaced. Reload the page to look for a newer one.";
    case 502:
      return "The server could not supply a part of this video. Reload the page to try again.";
    default:
      return "The video cannot be loaded. Check your connection, then reload the page.";
  }
}

function reportErrors(hls: Hls, shoal: Plugin): void {
  const first = new URL(playlist, location.href).href;
  let recovered = false;
  let retry: ReturnType<typeof setTimeout> | undefined;
  hls.on(Hls.Events.ERROR, (_, error) => {
    const isLive = !!shoal.status.live || (live && hls.url === first);
    // hls.js takes half a minute to give up on a video that is gone.
    if (!error.fatal && (isLive || error.response?.code !== 404)) return;
    if (error.type === Hls.ErrorTypes.MEDIA_ERROR && !recovered && hls.levels.length > 0) {
      recovered = true;
      hls.recoverMediaError();
    } else if (isLive && error.type === Hls.ErrorTypes.NETWORK_ERROR) {
      report("The stream cannot be loaded. Trying again…");
      clearTimeout(retry);
      retry = setTimeout(shoal.tune.bind(shoal, playlist, {}), retryMillis);
    } else {
      report(explain(error));
    }
  });
  hls.on(Hls.Events.MANIFEST_LOADING, () => {
    clearTimeout(retry);
    recovered = false;
    report("");
  });
  hls.on(Hls.Events.FRAG_BUFFERED, () => {
    report("");
  });
}

function playWithMediaSource(): void {
  const start = live ? 0 : Number(query.get("t"));
  const hls = new Hls({ enableWorker: false, backBufferLength: 60, startPosition: Number.isFinite(start) && start > 0 ? start : -1 });
  const shoal = new Plugin(hls, { sharing: sharesAtFirst(query.get("sharing") === "opt-in") });
  const switchingKeys = startSwitching(shoal, () => {
    hls.config.startPosition = -1;
    video.removeAttribute("poster");
  });
  startControls(shoal, { c: startMenus(hls, shoal), ...switchingKeys });
  startLive(shoal);
  startSharingPanel(shoal, embedded);
  reportErrors(hls, shoal);

  hls.loadSource(playlist);
  hls.attachMedia(video);
  hls.on(Hls.Events.MANIFEST_LOADING, () => void refreshPage());
}

function playNatively(): void {
  const retry = () => {
    announce("off-air");
    setTimeout(() => {
      video.src = playlist;
      if (startsAtOnce) void playLive();
    }, retryMillis);
  };
  video.addEventListener("error", () => {
    if (live) retry();
    else report("The video cannot be played. Check your connection, then reload the page.");
  });
  video.addEventListener("ended", () => {
    if (live) announce("ended");
  });
  video.addEventListener("playing", announce.bind(null, undefined));
  video.src = playlist;
}

/** A browser that refuses to start with sound mostly starts without. */
async function playLive(): Promise<void> {
  const refused = await video.play().catch((error: unknown) => error instanceof DOMException && error.name === "NotAllowedError");
  if (!refused || video.muted) return;
  video.muted = true;
  await playLive();
}

document.documentElement.classList.toggle("embedded", embedded);
shapePlayer(player.dataset.shape);
video.muted = query.has("muted");

if (Hls.isSupported()) {
  playWithMediaSource();
} else if (video.canPlayType("application/vnd.apple.mpegurl")) {
  playNatively();
} else {
  report("This browser cannot play HLS video.");
}
if (startsAtOnce && live) void playLive();
else if (startsAtOnce) togglePlay();
