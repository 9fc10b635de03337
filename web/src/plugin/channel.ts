import { Router } from "./router.js";

export const manifestMillis = 5000;
const settingsMillis = 2000;

export interface Channel {
  name: string;
  url: URL;
  /** The Swarm's base URL. */
  base: URL;
}

/** What is known of a channel before it is loaded. */
export interface Row {
  manifest?: string;
  settings?: string;
  peers?: string[];
}

export function channelOf(playlist: string): Channel | undefined {
  const url = new URL(playlist, location.href);
  const name = /\/channels\/([\w.-]+)\/index\.m3u8$/.exec(url.pathname)?.[1];
  return name ? { name, url: new URL(".", url), base: new URL("../..", url) } : undefined;
}

/** Returns the address of a WebSocket at a path below the base URL. */
export function socketURL({ base }: Channel, path: string): URL {
  const url = new URL(`.${path}`, base);
  url.protocol = base.protocol === "https:" ? "wss:" : "ws:";
  return url;
}

export class StatusError extends Error {
  constructor(readonly status: number) {
    super(`status ${String(status)}`);
  }
}

export async function fetchText(url: URL, millis: number): Promise<string> {
  const abort = new AbortController();
  const timer = setTimeout(() => {
    abort.abort();
  }, millis);
  try {
    const response = await fetch(url, { signal: abort.signal });
    if (!response.ok) throw new StatusError(response.status);
    return await response.text();
  } finally {
    clearTimeout(timer);
  }
}

export const fetchManifest = (channel: Channel): Promise<string> => fetchText(new URL("manifest.json", channel.url), manifestMillis);

/** Resolves to null on any failure: a viewer can play without the channel's settings. */
export async function fetchSettings(channel: Channel, known?: string): Promise<unknown> {
  try {
    return JSON.parse(known ?? (await fetchText(new URL("settings.json", channel.url), settingsMillis)));
  } catch {
    return null;
  }
}

/** Resolves to nothing on any failure: the tracker's first reply tells the engine the same. */
export async function findRouter({ base }: Channel): Promise<Router | undefined> {
  try {
    const { router } = JSON.parse(await fetchText(new URL("tracker/v1/site", base), manifestMillis)) as { router?: string };
    return router ? new Router(router.replace(/\/+$/, "")) : undefined;
  } catch {
    return undefined;
  }
}

export const sleep = (millis: number): Promise<undefined> => new Promise((resolve) => setTimeout(resolve, millis));
