// What a title in the Scheduled or Broadcast mode needs of the page. internal/browser/modepeer is the other end.

import type { Mode } from "./api.js";
import { type Command, reason, type Tell, text } from "./engine.js";
import type { Router } from "./router.js";

/** The quickest is believed, since the first also pays for the connection. */
const clockSamples = 2;

/** Resolves to what leads from performance.now() to the router's Unix time, or to nothing on any failure. */
async function readClock(router: Router): Promise<number | undefined> {
  let [quickest, offset] = [Infinity, NaN];
  try {
    for (let sample = 0; sample < clockSamples; sample++) {
      const asked = performance.now();
      const body = await router.get("clock.json");
      const took = performance.now() - asked;
      if (!body) return undefined;
      if (took < quickest) [quickest, offset] = [took, (JSON.parse(text(body)) as { now: number }).now - asked - took / 2];
    }
  } catch {
    return undefined;
  }
  return Number.isFinite(offset) ? offset : undefined;
}

interface Driver {
  tell: Tell;
  changed(): void;
  /** Puts a new engine in the place of this one. */
  reopen(): void;
}

export class Delivery {
  /** What the engine plays, which is Mesh if the channel's mode does not suit it. */
  mode: Mode | undefined;
  fromBroadcast = 0;

  private driver: Driver | undefined;
  private readonly streams = new Map<number, AbortController>();
  private earlierBytes = 0;

  private constructor(private readonly loops?: { router: Router; offset: number }) {}

  /** Resolves to nothing for a title that is played as Mesh. */
  static async find(settings: unknown, router: Router | undefined): Promise<Delivery | undefined> {
    const mode = (settings as { delivery?: { mode?: Mode } } | null)?.delivery?.mode;
    if (mode === "Scheduled") return new Delivery();
    if (mode !== "Broadcast" || !router) return undefined;
    const offset = await readClock(router);
    return offset === undefined ? undefined : new Delivery({ router, offset });
  }

  get looped(): boolean {
    return !!this.loops;
  }

  /** Belongs before the engine's opening. */
  attach(driver: Driver): void {
    [this.driver, this.earlierBytes] = [driver, this.fromBroadcast];
    this.tellClock();
  }

  detach(): void {
    this.driver = undefined;
    for (const stream of this.streams.values()) stream.abort();
    this.streams.clear();
  }

  carryOut({ kind, id, data }: Command): void {
    const { driver } = this;
    if (!driver) return;
    switch (kind) {
      case "listen":
        void this.listen(id, text(data), driver.tell);
        break;
      case "hangUp":
        this.streams.get(id)?.abort();
        break;
      case "readClock":
        void this.refreshClock();
        break;
      case "delivery": {
        const { mode, fromBroadcast } = JSON.parse(text(data)) as { mode: Mode; fromBroadcast: number };
        [this.mode, this.fromBroadcast] = [mode, this.earlierBytes + fromBroadcast];
        driver.changed();
        break;
      }
      case "reopen":
        // The engine's last report cannot go while its commands are being carried out.
        queueMicrotask(() => {
          if (this.driver === driver) driver.reopen();
        });
        break;
    }
  }

  private tellClock(): void {
    if (this.loops) this.driver?.tell("clock", 0, { now: Math.round(performance.now() + this.loops.offset) });
  }

  private async refreshClock(): Promise<void> {
    if (!this.loops) return;
    this.loops.offset = (await readClock(this.loops.router)) ?? this.loops.offset;
    this.tellClock();
  }

  private async listen(id: number, url: string, tell: Tell): Promise<void> {
    const abort = new AbortController();
    this.streams.set(id, abort);
    let failure = "";
    try {
      const response = await fetch(url, { signal: abort.signal });
      if (!response.ok) throw new Error(`status ${String(response.status)}`);
      const reader = response.body?.getReader();
      for (let chunk; (chunk = (await reader?.read())?.value); ) tell("streamed", id, chunk);
    } catch (error) {
      failure = reason(error);
    }
    if (this.streams.get(id) === abort) this.streams.delete(id);
    tell("streamEnded", id, failure);
  }
}
