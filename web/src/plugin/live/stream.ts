import type Hls from "hls.js";
import type { Live } from "../api.js";
import { type Channel, fetchManifest, fetchText, sleep, StatusError } from "../channel.js";
import { reason } from "../engine.js";
import type { Load } from "../loaders.js";
import { Title } from "../title.js";
import { Pace } from "./pace.js";
import { Playlists } from "./playlists.js";
import { delayOf, type Head, Schedule } from "./schedule.js";

const tendMillis = 250;
const headMillis = 1000;
/** A head that ends so soon after what is due is out of date. */
const staleSeconds = 1.5;
const headPatienceMillis = 4000;
/** The mean time between two looks for a new stream. */
const successorMillis = 2000;
/** Stands in for hls.js's default, which keeps all that has been played. */
const backBufferSeconds = 30;

export interface Listener {
  changed(): void;
  /** The channel has another revision, with this manifest, and nothing is left to play of this one. */
  replaced(manifest: string): void;
}

/** Follows one revision of a live channel, or waits for the first. */
export class Stream {
  problem = "";
  /** Set while the engine runs. It gives the heads, and is given any that has had to be fetched. */
  tellEngine: ((head: Head) => void) | undefined;
  private schedule: Schedule | undefined;
  private playlists: Playlists | undefined;
  private pace: Pace | undefined;
  private paced: { media: HTMLMediaElement; end: AbortController } | undefined;
  private gone = false;
  private successor: string | undefined;
  private closed = false;
  private readonly timer = setInterval(this.tend.bind(this), tendMillis);
  private readonly ownBackBuffer: number;
  /** Resolves once there is something to list. */
  readonly opened: Promise<void>;

  constructor(
    private readonly hls: Hls,
    private readonly channel: Channel,
    private readonly title: Title,
    settings: Promise<unknown>,
    private readonly listener: Listener,
  ) {
    this.ownBackBuffer = hls.config.backBufferLength;
    if (this.ownBackBuffer === Infinity) hls.config.backBufferLength = backBufferSeconds;
    this.opened = new Promise((resolve) => {
      if (!title.offAir) void this.pollHead(settings, resolve);
    });
    void this.awaitSuccessor();
  }

  get origin(): number {
    return this.playlists?.origin ?? 0;
  }

  get head(): Head | undefined {
    return this.schedule?.head;
  }

  get status(): Live {
    const { schedule, pace } = this;
    const state = this.title.offAir ? "off-air" : this.gone ? "ended" : (schedule?.state ?? "loading");
    const shown = state !== "ended" && this.hls.media?.readyState;
    return {
      state,
      delaySeconds: shown ? pace?.delay : undefined,
      channelDelaySeconds: schedule?.delay,
      atEdge: pace?.following ?? true,
      ...(pace?.range ?? { start: 0, edge: 0 }),
    };
  }

  take(head: Head): void {
    [this.gone, this.problem] = [false, ""];
    this.schedule?.take(head);
    this.playlists?.answer();
  }

  loadPlaylist(load: Load<string>): void {
    this.playlists?.load(load);
  }

  goLive(): void {
    if (this.successor) this.listener.replaced(this.successor);
    else this.pace?.goLive();
  }

  close(): void {
    this.closed = true;
    clearInterval(this.timer);
    this.paced?.end.abort();
    if (this.ownBackBuffer === Infinity) this.hls.config.backBufferLength = Infinity;
  }

  private tend(): void {
    const { media } = this.hls;
    if (this.paced?.media !== media) this.watch(media);
    this.pace?.tend();
    if (this.successor && this.playedOut) this.listener.replaced(this.successor);
    else this.listener.changed();
  }

  private get playedOut(): boolean {
    const { media } = this.hls;
    if (!media || !this.pace || media.paused) return true;
    return media.readyState < media.HAVE_FUTURE_DATA && (this.gone || media.currentTime >= this.pace.range.edge);
  }

  private watch(media: HTMLMediaElement | null): void {
    this.paced?.end.abort();
    this.paced = this.pace = undefined;
    if (!media || !this.schedule || this.playlists?.origin === undefined) return;
    this.paced = { media, end: new AbortController() };
    this.pace = new Pace(media, this.schedule, this.origin, this.paced.end.signal);
  }

  private async pollHead(settings: Promise<unknown>, opened: () => void): Promise<void> {
    while (!this.closed && !this.schedule?.ended) {
      // An engine that is far behind the edge hears of no new piece.
      const informed = this.tellEngine && this.schedule && this.schedule.end - this.schedule.due > staleSeconds;
      const head = informed ? undefined : await this.fetchHead();
      if (head) {
        const received = performance.now();
        const delay = delayOf(await settings);
        head.now += Math.round(performance.now() - received);
        this.schedule ??= new Schedule(head, this.title.manifest.pieceDuration, delay);
        this.playlists ??= new Playlists(this.schedule);
        this.take(head);
        this.tellEngine?.(head);
        opened();
      }
      await sleep(headMillis);
    }
  }

  private async fetchHead(): Promise<Head | undefined> {
    try {
      const url = new URL(`r/${this.title.manifest.revision}/head.json`, this.channel.url);
      const head = JSON.parse(await fetchText(url, headPatienceMillis)) as Head;
      if (![head.first, head.next, head.nextAt, head.now].every(Number.isFinite)) throw new Error("it lacks a number");
      return head;
    } catch (error) {
      this.gone = error instanceof StatusError && error.status === 404;
      this.problem = this.gone ? "" : `the stream's head did not load: ${reason(error)}`;
      return undefined;
    }
  }

  private get over(): boolean {
    const { schedule } = this;
    return this.title.offAir || this.gone || (!!schedule && (schedule.ended || schedule.due > schedule.end));
  }

  private async awaitSuccessor(): Promise<void> {
    while (!this.closed) {
      if (!this.over) {
        await sleep(tendMillis);
        continue;
      }
      try {
        const manifest = await fetchManifest(this.channel);
        const next = new Title(manifest);
        if (next.manifest.revision !== this.title.manifest.revision || next.offAir !== this.title.offAir) this.successor = manifest;
      } catch {
        // The channel may come back.
      }
      // Jitter keeps an audience from arriving all at once.
      await sleep(successorMillis * (0.5 + Math.random()));
    }
  }
}
