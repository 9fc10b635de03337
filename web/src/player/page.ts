import { fetchText } from "../plugin/channel.js";

const pageMillis = 5000;

export const playlist = "index.m3u8";

export function element<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no #${id}`);
  return found;
}

export const player = element("player", HTMLElement);
export const video = element("video", HTMLVideoElement);

/** Leaves unchanged text alone, so that screen readers do not repeat it. */
export function show(id: string, text: string): void {
  const target = element(id, HTMLElement);
  if (target.textContent !== text) target.textContent = text;
}

/** Says why the video cannot play or, given "", that it can again. */
export function report(text: string): void {
  show("problem", text);
  element("problem", HTMLElement).hidden = !text;
  player.classList.toggle("failed", !!text);
}

export function showTitle(title: string): void {
  show("title", title);
  document.title = `${title} · Shoal`;
}

export function shapePlayer(shape: string | undefined): void {
  player.style.setProperty("--shape", shape ?? "");
}

/** Takes what is said of the channel from the server's page for the present address. */
export async function refreshPage(): Promise<void> {
  const { href } = location;
  const html = await fetchText(new URL(href), pageMillis).catch(() => "");
  const fresh = new DOMParser().parseFromString(html, "text/html");
  const part = (id: string) => fresh.getElementById(id);
  if (location.href !== href || !part("player")) return;
  showTitle(part("title")?.textContent ?? "");
  show("facts", part("facts")?.textContent ?? "");
  shapePlayer(part("player")?.dataset.shape);
  player.classList.toggle("bare", !!part("player")?.classList.contains("bare"));
  const poster = part("video")?.getAttribute("poster");
  if (poster) video.poster = poster;
}
