import type { LiveState } from "../api.js";

/** A manifest.Head. Times are the server's, in Unix milliseconds. */
export interface Head {
  state: string;
  first: number;
  next: number;
  nextAt: number;
  now: number;
}

/** As manifest.Settings has them, in seconds. */
const [minDelay, defaultDelay, maxDelay] = [4, 8, 60];

/** hls.js parses the whole window anew for each piece. */
const maxPieces = 3600;

export function delayOf(settings: unknown): number {
  const { delaySeconds = 0 } = (settings ?? {}) as { delaySeconds?: number };
  return delaySeconds > 0 ? Math.min(Math.max(delaySeconds, minDelay), maxDelay) : defaultDelay;
}

/** Knows which part of a stream exists, and which is due on the screen. Positions are seconds from the start of piece 0. */
export class Schedule {
  head: Head;
  /** The server's clock, less the page's. */
  private skew = 0;
  /** Where the publisher went or came back, from the last change that is due onwards. */
  private readonly changes: { position: number; away: boolean }[] = [];

  constructor(
    head: Head,
    readonly pieceDuration: number,
    readonly delay: number,
  ) {
    this.head = head;
    this.take(head);
  }

  /** hls.js takes a playlist that shrinks for a fault, so a server that lags behind another is not heeded. */
  take(head: Head): void {
    if (head.next < this.head.next && head.state !== "ended") return;
    this.head = { ...head, first: Math.max(head.first, this.head.first, head.next - maxPieces), state: this.ended ? "ended" : head.state };
    this.skew = head.now - performance.now();
    const away = head.state === "waiting";
    const last = this.changes[this.changes.length - 1];
    if (last?.away !== away) this.changes.push({ position: last ? this.end - this.pieceDuration : -Infinity, away });
    while ((this.changes[1]?.position ?? Infinity) <= this.due) this.changes.shift();
  }

  get ended(): boolean {
    return this.head.state === "ended";
  }

  get start(): number {
    return this.head.first * this.pieceDuration;
  }

  get end(): number {
    return this.head.next * this.pieceDuration;
  }

  /** What a viewer at the channel's delay sees now. It may lie outside what exists. */
  get due(): number {
    return this.end + (performance.now() + this.skew - this.head.nextAt) / 1000 - this.delay;
  }

  /** The nearest to `due` that can be played. */
  get edge(): number {
    return Math.max(this.start, Math.min(this.due, this.end - this.pieceDuration));
  }

  /** The state of the picture that is due, which is older than the head's by the delay. */
  get state(): LiveState {
    const { due } = this;
    if (due >= this.end) return this.ended ? "ended" : "waiting";
    if (due < 0) return "starting";
    return this.changes.filter(({ position }) => position <= due).pop()?.away ? "waiting" : "on-air";
  }
}
