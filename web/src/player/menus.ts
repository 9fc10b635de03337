import Hls, { type MediaPlaylist } from "hls.js";
import type { Shoal } from "../plugin/index.js";
import { lines } from "../plugin/title.js";
import { element } from "./page.js";

const quality = element("quality", HTMLSelectElement);
const audio = element("audio", HTMLSelectElement);
const subtitles = element("subtitles", HTMLSelectElement);

/** A menu with nothing to choose between is left out. */
function fill(menu: HTMLSelectElement, options: HTMLOptionElement[]): void {
  menu.replaceChildren(...options);
  if (menu.parentElement) menu.parentElement.hidden = options.length < 2;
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

function startQualityMenu(hls: Hls, shoal: Shoal): void {
  hls.on(Hls.Events.MANIFEST_PARSED, (_, { levels }) => {
    // Where the plug-in stood aside, hls.js has the levels.
    const own = shoal.layers.length > 0;
    const heights = own ? [...new Set(shoal.layers.map(lines))] : levels.map(({ width, height }) => Math.min(width, height));
    const choices = heights.map((height, level) => new Option(`${String(height)}p`, String(own ? height : level))).reverse();
    fill(quality, choices.length > 1 ? [new Option("Auto", "-1"), ...choices] : []);
    // A choice outlasts a change of channel, if the new one offers it.
    if (shoal.quality !== "auto") quality.value = String(shoal.quality.height);
    if (!quality.value) [quality.value, shoal.quality] = ["-1", "auto"];
    quality.onchange = () => {
      const choice = Number(quality.value);
      if (own) shoal.quality = choice < 0 ? "auto" : { height: choice };
      else hls.nextLevel = choice;
    };
  });
}

/** Returns a function that switches the subtitles off, or back on. */
export function startMenus(hls: Hls, shoal: Shoal): () => void {
  startQualityMenu(hls, shoal);
  hls.on(Hls.Events.MANIFEST_LOADING, () => {
    for (const menu of [quality, audio, subtitles]) fill(menu, []);
  });

  hls.on(Hls.Events.AUDIO_TRACKS_UPDATED, (_, { audioTracks }) => {
    fill(audio, audioTracks.map((track) => new Option(label(track), undefined, false, track.default)));
  });
  hls.on(Hls.Events.AUDIO_TRACK_SWITCHING, (_, { id }) => (audio.selectedIndex = id));
  audio.onchange = () => (hls.audioTrack = audio.selectedIndex);

  let lastShown = 0;
  hls.on(Hls.Events.SUBTITLE_TRACKS_UPDATED, (_, { subtitleTracks }) => {
    fill(subtitles, [new Option("Off"), ...subtitleTracks.map((track) => new Option(label(track)))]);
  });
  hls.on(Hls.Events.SUBTITLE_TRACK_SWITCH, (_, { id }) => {
    subtitles.selectedIndex = id + 1;
    if (id >= 0) lastShown = id;
  });
  subtitles.onchange = () => (hls.subtitleTrack = subtitles.selectedIndex - 1);
  return () => {
    if (hls.subtitleTracks.length > 0) hls.subtitleTrack = hls.subtitleTrack < 0 ? lastShown : -1;
  };
}
