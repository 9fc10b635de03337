import type Hls from "hls.js";
import type { Layer, Options, Quality } from "./api.js";
import { type Bytes, Engine, join, reason } from "./engine.js";
import { type EngineStatus, Host } from "./host.js";
import { events, type Load } from "./loaders.js";
import type { Router } from "./router.js";
import type { Stalls } from "./stalls.js";
import type { Rung, Title, Track } from "./title.js";

/** While the engine loads, a piece waits for it until this near to its turn, in seconds. */
const lastCall = 0.6;
/** The most that the engine's download waits for the first picture. */
const firstPictureMillis = 500;
const settingsMillis = 2000;

export interface Channel {
  name: string;
  url: URL;
  trackerURL: URL;
  siteURL: URL;
}

/** What the viewer and the page want. */
export interface Wishes {
  private: boolean;
  uplink: number;
  quality: Quality;
  /** The player's size in the screen's own pixels. */
  width: number;
  height: number;
}

interface Request {
  load: Load;
  track: Track;
  piece: number;
}

export async function fetchText(url: URL, millis: number): Promise<string> {
  const abort = new AbortController();
  const timer = setTimeout(() => {
    abort.abort();
  }, millis);
  try {
    const response = await fetch(url, { signal: abort.signal });
    if (!response.ok) throw new Error(`status ${String(response.status)}`);
    return await response.text();
  } finally {
    clearTimeout(timer);
  }
}

/** Supplies hls.js with the segments of one title: from the engine while that runs, and else over plain HTTP. */
export class Viewing {
  engineStatus: EngineStatus | undefined;
  failure = "";
  /** The bytes of the segments that came over plain HTTP. */
  direct = 0;

  private host: Host | undefined;
  private loadingSince: number | undefined;
  private closed = false;
  private readonly poll = setInterval(this.fetchDue.bind(this), 50);
  private readonly requests = new Map<number, Request>();
  private lastID = 0;
  /** next follows the last piece that came over plain HTTP, and lastFetch is how many seconds that took. */
  private next: number | undefined;
  private lastFetch = 0;
  private readonly served = new Map<number, Layer>();
  private ceiling: Rung | undefined;
  /** Stands in for the playhead, which hls.js moves to its start position only once it has the video for it. */
  private start: number | undefined;

  constructor(
    private readonly hls: Hls,
    private readonly channel: Channel,
    private readonly router: Router | undefined,
    readonly title: Title,
    private readonly options: Options,
    private wishes: Wishes,
    private readonly stalls: Stalls,
    private readonly changed: () => void,
  ) {
    this.ceiling = title.ceiling(wishes.quality, wishes.width, wishes.height);
  }

  get layer(): Layer | undefined {
    const { pieceDuration, pieces } = this.title.manifest;
    return this.served.get(Math.min(Math.floor(this.playhead / pieceDuration), pieces - 1));
  }

  /** What the link can safely carry, going by the segments that came over plain HTTP. */
  private get bandwidth(): number {
    return 0.8 * this.hls.bandwidthEstimate;
  }

  private get playhead(): number {
    const { media } = this.hls;
    const begun = media && (media.currentTime > 0 || media.seeking || media.played.length > 0 || media.readyState >= media.HAVE_CURRENT_DATA);
    if (begun) this.start = undefined;
    return begun ? media.currentTime : (this.start ?? 0);
  }

  load(load: Load): void {
    const { track, piece } = this.title.segmentAt(load.url) ?? {};
    if (!track) {
      load.fetch(load.url);
    } else if (piece === undefined) {
      load.answer((this.plainRung(track)?.track ?? track).init.slice());
    } else {
      const id = ++this.lastID;
      this.start ??= piece * this.title.manifest.pieceDuration;
      this.requests.set(id, { load, track, piece });
      load.onAbort = () => {
        if (this.requests.delete(id)) this.host?.tell("withdraw", id);
      };
      if (this.host) this.host.tell("ask", id, { piece, cell: track.top });
      else this.fetchDue();
    }
  }

  wish(wishes: Wishes): void {
    const before = this.ceiling?.cell ?? 0;
    const pinned = wishes.quality !== "auto";
    this.wishes = wishes;
    this.ceiling = this.title.ceiling(wishes.quality, wishes.width, wishes.height);
    // What is buffered is good enough for a player that has shrunk.
    const atOnce = !!this.ceiling && (pinned ? this.ceiling.cell !== before : this.ceiling.cell > before);
    this.host?.tell("prefer", 0, { ...this.preferences(), atOnce });
    if (atOnce && this.served.size > 0) this.discardAhead();
  }

  /** Has the engine look at the playhead now. */
  step(): void {
    this.host?.step();
  }

  /** Sends the tracker the last figures. */
  report(): void {
    this.step();
    this.host?.tell("leave");
  }

  close(): void {
    this.report();
    this.closed = true;
    this.host?.close();
    clearInterval(this.poll);
  }

  private preferences(): object {
    const { quality, uplink } = this.wishes;
    return { private: this.wishes.private, uplink, cell: this.ceiling?.cell ?? -1, pinned: quality !== "auto" };
  }

  private discardAhead(): void {
    const { hls } = this;
    const { pieceDuration } = this.title.manifest;
    const startOffset = Math.ceil((this.playhead + 1) / pieceDuration) * pieceDuration;
    // hls.js asks for one piece at a time, and the one that it waits for is no longer the next.
    hls.once(events(hls).BUFFER_FLUSHED, () => {
      for (const { load, track } of [...this.requests.values()]) if (track.video) load.abort();
    });
    hls.trigger(events(hls).BUFFER_FLUSHING, { startOffset, endOffset: Infinity, type: "video" });
  }

  /** Fetches over plain HTTP the pieces that cannot wait for the engine. The longer that takes, the fewer can. */
  private fetchDue(): void {
    const late = Math.max(0, (performance.now() - (this.loadingSince ?? Infinity)) / 1000 - 1);
    const margin = (lastCall + 2 * this.lastFetch + late) * Math.max(1, this.hls.media?.playbackRate ?? 1);
    for (const [id, request] of this.requests) {
      const lead = request.piece * this.title.manifest.pieceDuration - this.playhead;
      if (this.failure || lead <= margin || (this.next === undefined && this.leads(request.track))) {
        this.requests.delete(id);
        this.fetchDirectly(request);
      }
    }
  }

  /** Requests for video tell where the player is, unless there is none. */
  private leads(track: Track): boolean {
    return track.video || this.title.ladder.length === 0;
  }

  /** Returns the layer that plain HTTP would give for a track now, if that is video. */
  private plainRung(track: Track): Rung | undefined {
    const rate = this.wishes.quality === "auto" ? this.bandwidth : Infinity;
    return track.video && this.ceiling ? this.title.plain(this.ceiling, rate) : undefined;
  }

  private fetchDirectly({ load, track, piece }: Request): void {
    const rung = this.plainRung(track);
    const began = performance.now();
    if (this.leads(track)) this.next = piece + 1;
    const take = (data: Bytes) => {
      this.direct += data.length;
      if (this.leads(track)) {
        this.lastFetch = (performance.now() - began) / 1000;
        if (this.loadingSince === undefined) void this.startEngine();
      }
      this.changed();
      return this.playable(piece, rung, data);
    };
    const file = `${(rung?.track ?? track).id}/${String(piece)}.m4s`;
    const abort = new AbortController();
    let wanted = true;
    load.onAbort = () => {
      wanted = false;
      abort.abort();
    };
    void Promise.resolve(this.router?.get(`channels/${this.channel.name}/${this.title.directory}${file}`, abort)).then((data) => {
      if (!wanted) return;
      if (data) load.answer(take(data), began);
      else load.fetch(new URL(`../${file}`, load.url).href, take);
    });
  }

  /** Puts its own initialisation segment before a piece of video, so that any layer may follow any other. */
  private playable(piece: number, rung: Rung | undefined, data: Bytes): Bytes {
    if (!rung) return data;
    this.served.set(piece, rung.layer);
    return join([rung.track.init, data]);
  }

  private async startEngine(): Promise<void> {
    this.loadingSince = performance.now();
    await new Promise((resolve) => {
      this.hls.media?.addEventListener("loadeddata", resolve, { once: true });
      setTimeout(resolve, firstPictureMillis);
    });
    try {
      // A viewer can play without the channel's settings.
      const settings = fetchText(new URL("settings.json", this.channel.url), settingsMillis).then(JSON.parse).catch(() => null);
      const [engine, parsed] = await Promise.all([Engine.load(this.options.engineURL, this.router), settings as Promise<unknown>]);
      if (!this.closed) this.handOver(engine, parsed);
    } catch (error) {
      this.fail(`the engine did not load: ${reason(error)}`);
    }
  }

  private handOver(engine: Engine, settings: unknown): void {
    clearInterval(this.poll);
    const { channel, title, stalls, options } = this;
    const host = (this.host = new Host(engine, channel.url, channel.trackerURL, {
      playback: () => ({
        playhead: this.playhead,
        speed: this.hls.media?.playbackRate ?? 1,
        stalls: stalls.count,
        stallMillis: stalls.millis,
        direct: this.direct,
      }),
      segment: (id, cell, data) => {
        const request = this.requests.get(id);
        this.requests.delete(id);
        const rung = title.ladder.find((r) => r.cell === cell);
        request?.load.answer(this.playable(request.piece, rung, data));
      },
      status: (status) => {
        this.engineStatus = status;
        this.changed();
      },
      failed: this.fail.bind(this),
    }));
    this.engineStatus = { peers: 0, fromServers: 0, fromPeers: 0, uploaded: 0, barred: false, problem: "" };
    host.tell("open", 0, {
      channel: channel.name,
      manifest: title.manifest,
      settings,
      key: Array.from(crypto.getRandomValues(new Uint32Array(5)), (word) => word.toString(36).padStart(7, "0")).join(""),
      router: this.router?.url,
      routerDown: this.router?.down,
      fallback: title.fallback,
      next: this.next,
      bandwidth: this.bandwidth,
      buffer: options.bufferSeconds ?? 22,
      prefetch: options.prefetchSeconds ?? 38,
      preferences: this.preferences(),
    });
    for (const [id, { piece, track }] of this.requests) host.tell("ask", id, { piece, cell: track.top });
    host.step();
    this.changed();
  }

  private fail(why: string): void {
    clearInterval(this.poll);
    this.host = undefined;
    this.failure = why;
    if (!this.closed) this.fetchDue();
    this.changed();
  }
}
