import type { Shoal } from "../plugin/index.js";
import { element, player, show, video } from "./page.js";

const restMillis = 2500;

const controls = element("controls", HTMLElement);
const menu = element("menu", HTMLElement);
const seek = element("seek", HTMLInputElement);
const volume = element("volume", HTMLInputElement);
const speed = element("speed", HTMLSelectElement);
const button = (id: string) => element(id, HTMLButtonElement);
const percent = (part: number, whole: number) => `${String((100 * part) / (whole || 1))}%`;

/** What more keys do, by their names in lower case. One that returns false is left to the browser. */
export type Keys = Partial<Record<string, () => unknown>>;

let shoal: Shoal;
let resting: ReturnType<typeof setTimeout> | undefined;
let dragging = false;

function clock(seconds: number): string {
  const whole = Math.floor(seconds);
  const two = (n: number) => String(n).padStart(2, "0");
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${String(hours)}:${two(minutes)}` : String(minutes)}:${two(whole % 60)}`;
}

/** Returns the times between which the viewer can seek. */
function span(): [start: number, end: number] {
  const { live } = shoal.status;
  return live ? [live.start, live.edge] : [0, Number.isFinite(video.duration) ? video.duration : 0];
}

function drawPosition(): void {
  const { live } = shoal.status;
  const [start, end] = span();
  seek.min = String(start);
  seek.max = String(end);
  if (!dragging) seek.valueAsNumber = live?.atEdge ? end : video.currentTime;
  seek.style.setProperty("--filled", percent(seek.valueAsNumber - start, end - start));
  seek.style.setProperty("--buffered", percent(Math.max(0, bufferedUntil() - start), end - start));
  if (live) {
    const behind = Math.round(end - (dragging || live.atEdge ? seek.valueAsNumber : video.currentTime));
    seek.ariaValueText = behind > 0 ? `${clock(behind)} behind` : "Live";
    show("time", behind > 0 ? `−${clock(behind)}` : "");
    return;
  }
  const total = clock(Math.round(end));
  const position = video.ended ? total : clock(seek.valueAsNumber);
  seek.ariaValueText = `${position} of ${total}`;
  show("time", `${position} / ${total}`);
}

function bufferedUntil(): number {
  const { buffered, currentTime } = video;
  for (let i = 0; i < buffered.length; i++) {
    if (buffered.start(i) <= currentTime + 0.5 && currentTime <= buffered.end(i)) return buffered.end(i);
  }
  return 0;
}

function toggled(id: string, active: boolean, whenActive: string, otherwise: string): void {
  button(id).classList.toggle("active", active);
  button(id).ariaLabel = button(id).title = active ? whenActive : otherwise;
}

function draw(): void {
  drawPosition();
  volume.valueAsNumber = video.muted ? 0 : video.volume;
  volume.style.setProperty("--filled", percent(volume.valueAsNumber, 1));
  toggled("play", !video.paused, "Pause", "Play");
  toggled("mute", video.muted, "Unmute", "Mute");
  toggled("fullscreen", document.fullscreenElement === player, "Leave full screen", "Full screen");
  player.classList.toggle("playing", !video.paused);
  player.classList.toggle("waiting", !video.paused && video.readyState < video.HAVE_FUTURE_DATA);
}

/** Shows the controls, until the viewer has left them alone for a while. */
function rouse(): void {
  player.classList.remove("resting");
  clearTimeout(resting);
  resting = setTimeout(() => {
    player.classList.toggle("resting", !video.paused && !!menu.hidden && !dragging && video.videoWidth > 0);
  }, restMillis);
}

function showMenu(shown: boolean): void {
  if (!shown && menu.contains(document.activeElement)) button("settings").focus();
  menu.hidden = !shown;
  button("settings").ariaExpanded = String(shown);
  rouse();
}

export function togglePlay(): void {
  if (video.paused) video.play().catch(() => undefined); // The button stays, or the page says why not.
  else video.pause();
}

function toggleMute(): void {
  video.muted = !video.muted;
  if (!video.muted && video.volume === 0) video.volume = 1;
}

/** An iPhone has full screen only for the video itself. */
const enterVideoFullscreen = (video as { webkitEnterFullscreen?: () => void }).webkitEnterFullscreen?.bind(video);

function toggleFullscreen(): void {
  if (document.fullscreenElement) void document.exitFullscreen();
  else if (document.fullscreenEnabled) player.requestFullscreen().catch(() => undefined);
  else enterVideoFullscreen?.();
}

function setVolume(level: number): void {
  video.volume = Math.min(Math.max(level, 0), 1);
  video.muted = video.volume === 0;
}

function seekTo(seconds: number): void {
  const [start, end] = span();
  if (seconds >= end && shoal.status.live) shoal.goLive();
  else video.currentTime = Math.min(Math.max(seconds, start), end);
}

const jumps: Partial<Record<string, number>> = { arrowleft: -5, arrowright: 5, j: -10, l: 10, home: -Infinity, end: Infinity };

/** Returns whether the key means anything. */
function press(key: string, more: Keys): boolean {
  const [jump, [start, end]] = [jumps[key], span()];
  if (jump) seekTo(video.currentTime + jump);
  else if (/^\d$/.test(key)) seekTo(start + (Number(key) / 10) * (end - start));
  else if (key === " " || key === "k") togglePlay();
  else if (key === "arrowup" || key === "arrowdown") setVolume(video.volume + (key === "arrowup" ? 0.1 : -0.1));
  else if (key === "m") toggleMute();
  else if (key === "f") toggleFullscreen();
  else return !!more[key] && more[key]() !== false;
  return true;
}

function listenToKeys(more: Keys): void {
  addEventListener("keydown", (event) => {
    const { target, key } = event;
    if (key === "Escape") showMenu(false);
    rouse();
    const ownKey =
      target instanceof HTMLSelectElement ||
      (target === volume && /^(Arrow|Home|End)/.test(key)) ||
      (key === " " && target instanceof Element && target.matches("button, [type=checkbox]"));
    if (ownKey || event.ctrlKey || event.metaKey || event.altKey) return;
    if (press(key.toLowerCase(), more)) event.preventDefault();
  });
}

function listenToPointer(): void {
  let onlyRouses = false;
  addEventListener("pointerdown", ({ target, pointerType }) => {
    // A touch on hidden controls shows them, and a click beside the menu closes it. Neither pauses.
    onlyRouses = !menu.hidden || (pointerType === "touch" && player.classList.contains("resting"));
    if (target instanceof Node && !menu.contains(target) && !button("settings").contains(target)) showMenu(false);
  });
  player.addEventListener("pointermove", rouse);
  controls.addEventListener("click", ({ target }) => {
    if (target === controls && !onlyRouses) togglePlay();
  });
  controls.addEventListener("dblclick", ({ target }) => {
    if (target === controls) toggleFullscreen();
  });
  button("start").onclick = button("play").onclick = togglePlay;
  button("mute").onclick = toggleMute;
  button("fullscreen").onclick = toggleFullscreen;
  button("settings").onclick = () => {
    showMenu(!!menu.hidden);
  };
  // Seeking only on release spares the servers every position that is dragged over.
  seek.oninput = () => {
    dragging = true;
    draw();
  };
  seek.onchange = () => {
    seekTo(seek.valueAsNumber);
    dragging = false;
  };
  seek.onblur = seek.onpointercancel = seek.onclick = () => (dragging = false);
  volume.oninput = () => {
    setVolume(volume.valueAsNumber);
  };
  speed.onchange = () => (video.playbackRate = Number(speed.value));
  video.addEventListener("emptied", () => (speed.value = "1"));
}

/** Replaces the browser's controls. */
export function startControls(plugin: Shoal, more: Keys): void {
  shoal = plugin;
  shoal.addEventListener("change", draw);
  video.controls = controls.hidden = false;
  button("fullscreen").hidden = !document.fullscreenEnabled && !enterVideoFullscreen;
  const events = "play pause playing waiting canplay seeking seeked timeupdate durationchange progress volumechange ended emptied";
  for (const type of events.split(" ")) video.addEventListener(type, draw);
  for (const type of ["playing", "pause", "emptied"]) video.addEventListener(type, rouse);
  document.addEventListener("fullscreenchange", draw);
  listenToKeys(more);
  listenToPointer();
  draw();
}
