/*! Includes hls.js, copyright Dailymotion, under the Apache License 2.0. */
import Hls, { type ErrorData, type MediaPlaylist } from "hls.js";

const playlist = "index.m3u8";

const video = element("video", HTMLVideoElement);
const problem = element("problem", HTMLElement);
const audioChoice = element("audio-choice", HTMLElement);
const audioMenu = element("audio", HTMLSelectElement);

function element<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no #${id}`);
  return found;
}

function report(text: string): void {
  problem.textContent = text;
  problem.hidden = false;
}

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

/** A track with no title of its own is named by its language tag, which is spelled out here. */
function label({ name, lang }: MediaPlaylist): string {
  if (!lang || (name !== lang && !name.startsWith(`${lang} `))) return name;
  try {
    const language = new Intl.DisplayNames([...navigator.languages], { type: "language" }).of(lang);
    return (language ?? lang) + name.slice(lang.length);
  } catch {
    return name; // The browser does not accept the tag.
  }
}

function playWithMediaSource(): void {
  const hls = new Hls({ enableWorker: false, backBufferLength: 60 });
  let recovered = false;

  hls.on(Hls.Events.AUDIO_TRACKS_UPDATED, (_, { audioTracks }) => {
    audioMenu.replaceChildren(...audioTracks.map((track) => new Option(label(track), "", false, track.default)));
    audioChoice.hidden = audioTracks.length < 2;
  });
  hls.on(Hls.Events.AUDIO_TRACK_SWITCHING, (_, { id }) => {
    audioMenu.selectedIndex = id;
  });
  audioMenu.addEventListener("change", () => {
    hls.audioTrack = audioMenu.selectedIndex;
  });

  hls.on(Hls.Events.ERROR, (_, error) => {
    if (!error.fatal) return;
    if (error.type === Hls.ErrorTypes.MEDIA_ERROR && !recovered && hls.levels.length > 0) {
      recovered = true;
      hls.recoverMediaError();
      return;
    }
    report(explain(error));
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

if (Hls.isSupported()) {
  playWithMediaSource();
} else if (video.canPlayType("application/vnd.apple.mpegurl")) {
  playNatively();
} else {
  report("This browser cannot play HLS video. The HLS link below opens in any video player.");
}
