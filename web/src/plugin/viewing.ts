import type Hls from "hls.js";
import type { Layer, Mode, Quality } from "./api.js";
import type { Channel, Row } from "./channel.js";
import type { Delivery } from "./delivery.js";
import { type Bytes, Engine, join, reason } from "./engine.js";
import { type EngineStatus, Host } from "./host.js";
import type { Stream } from "./live/stream.js";
import { events, type Load } from "./loaders.js";
import type { Router } from "./router.js";
import type { Owner } from "./source.js";
import type { Rung, Title, Track } from "./title.js";

/** While the engine loads, a piece waits for it until this near to its turn, in seconds. */
const lastCall = 0.6;
/** The most that the engine's download waits for the first picture. */
const firstPictureMillis = 500;
/** A mode that times the start itself is waited for so many seconds. Pieces from elsewhere would put the player ahead of it. */
const modePatience = 8;

/** What the viewer and the page want. */
export interface Wishes {
  private: boolean;
  uplink: number;
  quality: Quality;
  /** The player's size in the screen's own pixels. */
  width: number;
  height: number;
}

/** What is played, and where it comes from. */
export interface Subject {
  channel: Channel;
  title: Title;
  router: Router | undefined;
  row: Row;
  settings: Promise<unknown>;
  /** Set for a title in another mode than Mesh. */
  delivery?: Delivery | undefined;
  live?: { stream: Stream };
}

interface Request {
  load: Load;
  track: Track;
  piece: number;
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

  private readonly hls: Hls;
  readonly title: Title;
  private wishes: Wishes;

  constructor(
    private readonly owner: Owner,
    private readonly subject: Subject,
  ) {
    [this.hls, this.title, this.wishes] = [owner.hls, subject.title, owner.wishes];
    this.ceiling = this.title.ceiling(this.wishes.quality, this.wishes.width, this.wishes.height);
  }

  get layer(): Layer | undefined {
    const { pieceDuration, pieces } = this.title.manifest;
    return this.served.get(Math.min(Math.floor(this.playhead / pieceDuration), (this.stream?.head?.next ?? pieces) - 1));
  }

  get mode(): Mode | undefined {
    if (this.subject.delivery) return this.subject.delivery.mode;
    return this.engineStatus && !this.stream ? "Mesh" : undefined;
  }

  get fromBroadcast(): number {
    return this.subject.delivery?.fromBroadcast ?? 0;
  }

  private get stream(): Stream | undefined {
    return this.subject.live?.stream;
  }

  /** What the link can safely carry, going by the segments that came over plain HTTP. */
  private get bandwidth(): number {
    return 0.8 * this.hls.bandwidthEstimate;
  }

  /** In seconds from the start of piece 0. */
  private get playhead(): number {
    const { media } = this.hls;
    const begun = media && (media.currentTime > 0 || media.seeking || media.played.length > 0 || media.readyState >= media.HAVE_CURRENT_DATA);
    if (begun) this.start = undefined;
    return begun ? media.currentTime + (this.stream?.origin ?? 0) : (this.start ?? 0);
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
    // The live engine would hand over the same pieces again.
    if (atOnce && this.served.size > 0 && !this.stream) this.discardAhead();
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
    this.subject.delivery?.detach();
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
    if (this.subject.delivery && !this.failure && late < modePatience) {
      if (this.loadingSince === undefined && this.requests.size > 0) void this.loadEngine();
      return;
    }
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
      this.owner.changed();
      return this.playable(piece, rung, data);
    };
    const file = `${(rung?.track ?? track).id}/${String(piece)}.m4s`;
    const abort = new AbortController();
    let wanted = true;
    load.onAbort = () => {
      wanted = false;
      abort.abort();
    };
    const { router, channel } = this.subject;
    void Promise.resolve(router?.get(`channels/${channel.name}/${this.title.directory}${file}`, abort)).then((data) => {
      if (!wanted) return;
      if (data) load.answer(take(data), began);
      else load.fetch(new URL(`../${file}`, load.url).href, take);
    });
  }

  /** Puts its own initialisation segment before a piece of video, so that any layer may follow any other. */
  private playable(piece: number, rung: Rung | undefined, data: Bytes): Bytes {
    if (!rung) return data;
    for (const old of this.served.keys()) {
      if (old >= (this.stream?.head?.first ?? 0)) break;
      this.served.delete(old);
    }
    this.served.set(piece, rung.layer);
    return join([rung.track.init, data]);
  }

  private async startEngine(): Promise<void> {
    this.loadingSince = performance.now();
    await new Promise((resolve) => {
      this.hls.media?.addEventListener("loadeddata", resolve, { once: true });
      setTimeout(resolve, firstPictureMillis);
    });
    if (!this.closed) await this.loadEngine();
  }

  private async loadEngine(): Promise<void> {
    const { router, delivery, live } = this.subject;
    this.loadingSince ??= performance.now();
    try {
      const loading = Engine.load(live ? "live" : delivery ? "modes" : "engine", this.owner.options, router);
      const [engine, settings] = await Promise.all([loading, this.subject.settings]);
      if (!this.closed) this.handOver(engine, settings);
    } catch (error) {
      this.fail(`the engine did not load: ${reason(error)}`);
    }
  }

  private reopen(): void {
    this.report();
    this.host?.close();
    this.subject.delivery?.detach();
    this.host = this.loadingSince = undefined;
    if (this.served.size > 0) this.discardAhead();
    void this.loadEngine();
  }

  private settle(id: number): Request | undefined {
    const request = this.requests.get(id);
    this.requests.delete(id);
    return request;
  }

  private handOver(engine: Engine, settings: unknown): void {
    clearInterval(this.poll);
    const { owner, title, stream } = this;
    const { channel, router, row, delivery } = this.subject;
    // The bytes of an engine that came before this one still count.
    const { fromServers = 0, fromPeers = 0, uploaded = 0 } = this.engineStatus ?? {};
    const host = (this.host = new Host(engine, channel, {
      playback: () => ({
        playhead: this.playhead,
        speed: this.hls.media?.playbackRate ?? 1,
        stalls: owner.stalls.count,
        stallMillis: owner.stalls.millis,
        direct: this.direct,
      }),
      segment: (id, cell, data) => {
        const request = this.settle(id);
        const rung = title.ladder.find((r) => r.cell === cell);
        request?.load.answer(this.playable(request.piece, rung, data));
      },
      missed: (id) => this.settle(id)?.load.abort(),
      head: (head) => stream?.take(head),
      iceServers: (servers) => (owner.iceServers = servers),
      status: (status) => {
        this.engineStatus = { ...status, fromServers: fromServers + status.fromServers, fromPeers: fromPeers + status.fromPeers, uploaded: uploaded + status.uploaded };
        owner.changed();
      },
      failed: this.fail.bind(this),
      other: (command) => delivery?.carryOut(command),
    }));
    if (stream) stream.tellEngine = host.tell.bind(host, "head", 0);
    this.engineStatus = { peers: 0, fromServers, fromPeers, uploaded, barred: false, problem: "" };
    delivery?.attach({ tell: host.tell, changed: owner.changed.bind(owner), reopen: this.reopen.bind(this) });
    host.tell("open", 0, {
      channel: channel.name,
      manifest: title.manifest,
      settings,
      key: Array.from(crypto.getRandomValues(new Uint32Array(5)), (word) => word.toString(36).padStart(7, "0")).join(""),
      router: router?.url,
      routerDown: router?.down,
      peers: row.peers,
      iceServers: row.peers && owner.iceServers,
      fallback: title.fallback,
      next: this.next,
      bandwidth: this.direct > 0 ? this.bandwidth : 0,
      buffer: owner.options.bufferSeconds ?? 22,
      prefetch: owner.options.prefetchSeconds ?? 38,
      preferences: this.preferences(),
    });
    for (const [id, { piece, track }] of this.requests) host.tell("ask", id, { piece, cell: track.top });
    host.step();
    owner.changed();
  }

  private fail(why: string): void {
    clearInterval(this.poll);
    this.host = undefined;
    this.failure = why;
    this.subject.delivery?.detach();
    if (this.stream) this.stream.tellEngine = undefined;
    if (!this.closed) this.fetchDue();
    this.owner.changed();
  }
}
