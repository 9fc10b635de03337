import type { Schedule } from "./schedule.js";

// Lags are in seconds behind the channel's delay.
/** The speed changes beyond the first lag, until the picture is within the second. */
const [driftLag, settledLag] = [0.4, 0.1];
const [faster, slower] = [1.1, 0.92];
/** A viewer who seeks or resumes this near to the edge means to be at it. */
const nearLag = 1.5;
/** More than this is skipped. */
const jumpLag = 2.5;
/** A link that is too slow gets to show something between two jumps. */
const jumpRestMillis = 5000;
/** Keeps a rewound viewer clear of the piece that is about to expire, in seconds. */
const expiryMargin = 2;
/** The first frame is shown a little after its piece starts, and hls.js answers a seek to before it with the edge. */
const startMargin = 0.25;

/** Keeps the picture at the channel's delay, unless the viewer has paused or rewound. */
export class Pace {
  following = true;
  private lastTime: number;
  private soughtAt = -Infinity;

  constructor(
    private readonly media: HTMLMediaElement,
    private readonly schedule: Schedule,
    private readonly origin: number,
    signal: AbortSignal,
  ) {
    this.lastTime = media.currentTime;
    const on = (type: string, listener: () => void) => {
      media.addEventListener(type, listener, { signal });
    };
    on("seeking", () => {
      const rewound = media.currentTime < this.lastTime - 0.5;
      this.lastTime = media.currentTime;
      if (this.lag < -nearLag) this.goLive();
      else if (this.lag < nearLag) this.following = true;
      else if (rewound) this.letGo();
      if (media.currentTime < this.range.start - startMargin / 2) this.seek(this.range.start);
    });
    on("seeked", () => (this.soughtAt = performance.now()));
    on("pause", () => {
      // A browser may pause a hidden tab of its own accord.
      if (!media.ended && !document.hidden) this.letGo();
    });
    on("play", () => {
      this.following ||= this.lag < nearLag;
      this.soughtAt = -Infinity;
      this.tend();
    });
    signal.addEventListener("abort", () => {
      this.letGo();
    });
  }

  /** The times on the media element between which a viewer can seek. */
  get range(): { start: number; edge: number } {
    const { start, edge, ended, head } = this.schedule;
    const margin = ended || head.first === 0 ? startMargin : expiryMargin;
    return { start: Math.min(start + margin, edge) - this.origin, edge: edge - this.origin };
  }

  /** How far the picture is behind the ingest, in seconds. */
  get delay(): number {
    return this.schedule.delay + this.schedule.due - this.origin - this.media.currentTime;
  }

  private get lag(): number {
    return this.range.edge - this.media.currentTime;
  }

  goLive(): void {
    this.following = true;
    if (Math.abs(this.lag) > driftLag) this.seek(this.range.edge);
  }

  /** Belongs on a timer. */
  tend(): void {
    const { media, lag } = this;
    if (media.paused || media.readyState < media.HAVE_METADATA || (media.currentTime === 0 && !media.buffered.length)) return;
    const expired = media.currentTime + this.origin < this.schedule.start - 0.5;
    if (expired) this.seek(this.following ? this.range.edge : this.range.start);
    // The event that says whose seek it is may be still to come.
    if (media.seeking) return;
    this.lastTime = media.currentTime;
    this.following ||= lag <= 0;
    if (!this.following) return;
    const rested = performance.now() - this.soughtAt > jumpRestMillis;
    if (lag > (rested ? jumpLag : 4 * jumpLag)) this.seek(this.range.edge);
    else this.setSpeed(this.speed());
  }

  private speed(): number {
    const { playbackRate } = this.media;
    const early = this.schedule.delay - this.delay;
    // The picture waits at the start of a stream, and when the ingest resumes after a gap.
    if (early > (playbackRate === 0 ? settledLag : nearLag)) return 0;
    if (early > (playbackRate === slower ? settledLag : driftLag)) return slower;
    return this.lag > (playbackRate === faster ? settledLag : driftLag) ? faster : 1;
  }

  private setSpeed(speed: number): void {
    if (this.media.playbackRate !== speed) this.media.playbackRate = speed;
  }

  private seek(time: number): void {
    this.media.currentTime = this.lastTime = time;
  }

  private letGo(): void {
    if (this.following) this.setSpeed(1);
    this.following = false;
  }
}
