import type { Bytes } from "./engine.js";

/** As for the engine's requests: a router that is slow is told from one that has hung by a probe. */
const probeAfterMillis = 500;
const probeMillis = 1500;
const restMillis = 16000;

/** The site's router, for what the page fetches without the engine. */
export class Router {
  private failedAt = -Infinity;

  constructor(readonly url: string) {}

  get down(): boolean {
    return performance.now() - this.failedAt < restMillis;
  }

  /** Returns what the router has at a path under the base URL, or nothing if that must be fetched directly. */
  async get(path: string, abort = new AbortController(), init: RequestInit = {}): Promise<Bytes | undefined> {
    if (this.down) return undefined;
    const watching = setInterval(() => {
      void this.probe().then(() => {
        if (this.down) abort.abort();
      });
    }, probeAfterMillis);
    try {
      const response = await fetch(`${this.url}/${path}`, { ...init, signal: abort.signal });
      return response.ok ? new Uint8Array(await response.arrayBuffer()) : undefined;
    } catch {
      return undefined;
    } finally {
      clearInterval(watching);
    }
  }

  private async probe(): Promise<void> {
    const abort = new AbortController();
    const timer = setTimeout(() => {
      abort.abort();
    }, probeMillis);
    try {
      await fetch(`${this.url}/healthz`, { signal: abort.signal, cache: "no-store" });
    } catch {
      this.failedAt = performance.now();
    }
    clearTimeout(timer);
  }
}
