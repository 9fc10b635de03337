/*! Includes hls.js, copyright Dailymotion, under the Apache License 2.0. */
import Hls, { type ErrorData } from "hls.js";
import { attachShoal } from "../plugin/index.js";
import { startControls, togglePlay } from "./controls.js";
import { startMenus } from "./menus.js";
import { player, report, video } from "./page.js";
import { sharesAtFirst, startSharingPanel } from "./sharing.js";

const playlist = "index.m3u8";
const query = new URLSearchParams(location.search);
const embedded = self !== top;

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

function playWithMediaSource(): void {
  const start = Number(query.get("t"));
  const hls = new Hls({ enableWorker: false, backBufferLength: 60, startPosition: Number.isFinite(start) && start > 0 ? start : -1 });
  const shoal = attachShoal(hls, { sharing: sharesAtFirst(query.get("sharing") === "opt-in") });
  startControls(startMenus(hls, shoal));
  startSharingPanel(shoal, embedded);

  let recovered = false;
  hls.on(Hls.Events.ERROR, (_, error) => {
    // hls.js takes half a minute to give up on a video that is gone.
    if (!error.fatal && error.response?.code !== 404) return;
    if (error.type === Hls.ErrorTypes.MEDIA_ERROR && !recovered && hls.levels.length > 0) {
      recovered = true;
      hls.recoverMediaError();
      return;
    }
    report(explain(error));
  });

  hls.on(Hls.Events.FRAG_BUFFERED, () => {
    report("");
  });

  hls.loadSource(playlist);
  hls.attachMedia(video);
}

function playNatively(): void {
  video.addEventListener("error", () => {
    report("The video cannot be played. Check your connection, then reload the page.");
  });
  video.src = playlist;
}

document.documentElement.classList.toggle("embedded", embedded);
if (player.dataset.shape) player.style.setProperty("--shape", player.dataset.shape);
video.muted = query.has("muted");

if (Hls.isSupported()) {
  playWithMediaSource();
} else if (video.canPlayType("application/vnd.apple.mpegurl")) {
  playNatively();
} else {
  report("This browser cannot play HLS video.");
}
if (query.has("autoplay")) togglePlay();
