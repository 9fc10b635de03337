import type { Layer, Quality } from "./api.js";

/** The fields of a manifest that are needed before the engine has loaded. The engine checks all of it. */
interface Manifest {
  version: number;
  revision: string;
  pieces: number;
  pieceDuration: number;
  live?: object;
  /** Both are missing from a live channel that is off air. */
  tracks?: { id: string; kind: string; codecs: string; init: string; width?: number; height?: number; fallback?: boolean }[];
  cells?: { track: string; rate: number; frameRate?: number }[];
}

export interface Track {
  id: string;
  video: boolean;
  codecs: string;
  init: Uint8Array<ArrayBuffer>;
  /** The cell that completes its best layer. */
  top: number;
}

/** A layer, and where it is in the manifest. */
export interface Rung {
  layer: Layer;
  cell: number;
  track: Track;
}

/** What hls.js asked for: a piece of a track or, with none, its initialisation segment. */
export interface Segment {
  track: Track;
  piece: number | undefined;
}

export const lines = ({ width, height }: Layer): number => Math.min(width, height);

function decodes(codecs: string): boolean {
  const scope = self as { ManagedMediaSource?: typeof MediaSource; MediaSource?: typeof MediaSource };
  return (scope.ManagedMediaSource ?? scope.MediaSource)?.isTypeSupported(`video/mp4; codecs="${codecs}"`) ?? false;
}

/** One revision of a channel, with the ladder that this browser can play. */
export class Title {
  readonly manifest: Manifest;
  readonly fallback: boolean;
  readonly ladder: Rung[] = [];
  private readonly tracks: Track[];

  /** With ordinary, the ladder is the H.264 one wherever the browser can play that. */
  constructor(json: string, ordinary = false) {
    this.manifest = JSON.parse(json) as Manifest;
    const [version, tracks, cells] = [this.manifest.version, this.manifest.tracks ?? [], this.manifest.cells ?? []];
    if (version !== (this.live ? 2 : 1)) throw new Error(`manifest version ${String(version)} is too new for this plug-in`);
    this.tracks = tracks.map(({ id, kind, codecs, init }) => ({
      id,
      codecs,
      video: kind === "video",
      init: Uint8Array.from(atob(init), (byte) => byte.charCodeAt(0)),
      top: cells.map(({ track }) => track).lastIndexOf(id),
    }));
    const playable = (fallback: boolean) => tracks.filter((t) => t.kind === "video" && !!t.fallback === fallback && decodes(t.codecs));
    this.fallback = (ordinary || playable(false).length === 0) && playable(true).length > 0;
    for (const { id, width = 0, height = 0, codecs } of playable(this.fallback)) {
      const track = this.tracks.find((t) => t.id === id);
      cells.forEach(({ track: owner, rate: bitrate, frameRate = 0 }, cell) => {
        const codec = codecs.startsWith("vp09") ? "vp9" : "h264";
        if (track && owner === id) this.ladder.push({ cell, track, layer: { width, height, frameRate, bitrate, codec } });
      });
    }
    // A live stream's levels are its sizes or, where it has just one, its frame rates.
    if (this.live && this.whole.length > 1) this.ladder = this.whole;
  }

  get live(): boolean {
    return !!this.manifest.live;
  }

  get offAir(): boolean {
    return this.live && this.tracks.length === 0;
  }

  /** A live stream has one at most. */
  get sound(): Track | undefined {
    return this.tracks.find(({ video }) => !video);
  }

  get directory(): string {
    return `r/${this.manifest.revision}/hls/`;
  }

  /**
   * Leaves a master playlist one variant, whose segments are then of whichever layer is chosen:
   * hls.js cannot judge the network through a swarm.
   */
  narrow(master: string): string {
    if (!master.includes(this.directory)) throw new Error("the channel was replaced while it loaded");
    const top = this.ladder[this.ladder.length - 1];
    const at = master.indexOf("#EXT-X-STREAM-INF:");
    if (!top) return master;
    const variant = master
      .slice(at, master.indexOf("\n", at))
      .replace(/CODECS="[^,"]*/, `CODECS="${top.track.codecs}`)
      .replace(/RESOLUTION=\w+/, `RESOLUTION=${String(top.layer.width)}x${String(top.layer.height)}`);
    return `${master.slice(0, at)}${variant}\n${this.directory}${top.track.id}/index.m3u8\n`;
  }

  segmentAt(url: string): Segment | undefined {
    const [, id, piece] = /^([^/]+)\/(?:init\.mp4|(\d+)\.m4s)/.exec(url.split(this.directory)[1] ?? "") ?? [];
    const track = this.tracks.find((t) => t.id === id);
    return track && { track, piece: piece === undefined ? undefined : Number(piece) };
  }

  /** Returns the best layer that is wanted in a box of so many pixels. */
  ceiling(quality: Quality, width: number, height: number): Rung | undefined {
    if (quality === "auto") {
      // A picture may be stretched by a tenth before the next size is worth its bytes.
      const fills = ({ layer }: Rung) => 1.1 * layer.width >= width || 1.1 * layer.height >= height;
      return this.whole.find(fills) ?? this.ladder[this.ladder.length - 1];
    }
    const size = best(this.whole, ({ layer }) => lines(layer) <= quality.height);
    const rates = this.ladder.filter(({ track }) => track === size?.track);
    return best(rates, ({ layer }) => layer.frameRate <= (quality.frameRate ?? Infinity));
  }

  /** Returns the best layer that plain HTTP offers, up to the size of another and a rate in bit/s. */
  plain(ceiling: Rung, rate: number): Rung {
    return best(this.whole, ({ layer }) => lines(layer) <= lines(ceiling.layer) && layer.bitrate <= rate) ?? ceiling;
  }

  private get whole(): Rung[] {
    return this.ladder.filter(({ cell, track }) => cell === track.top);
  }
}

function best(rungs: Rung[], suits: (rung: Rung) => boolean): Rung | undefined {
  return rungs.filter(suits).pop() ?? rungs[0];
}
