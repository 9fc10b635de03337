/** One way to play the video. */
export interface Layer {
  width: number;
  height: number;
  frameRate: number;
  /** The mean, in bit/s. */
  bitrate: number;
  codec: "h264" | "vp9";
}

/** "auto", or the best layer within these bounds. A height is that of the picture's shorter side. */
export type Quality = "auto" | { height: number; frameRate?: number };

/** How a title reaches the viewer. */
export type Mode = "Mesh" | "Scheduled" | "Broadcast";

export interface Options {
  /** False to share nothing until `sharing` is set. True by default. */
  sharing?: boolean;
  quality?: Quality;
  /** The most to upload, in bit/s. 10 million by default. */
  uplink?: number;
  /** How far ahead of the playhead video is fetched from servers, on demand. 22 by default. */
  bufferSeconds?: number;
  /** How much further ahead it is fetched from peers. 38 by default. */
  prefetchSeconds?: number;
  /** Where the package's engine.wasm is, if the bundler does not place it. modes.wasm must be beside it. */
  engineURL?: string | URL;
  /** The same for live.wasm, which only live channels load. By default it is beside engine.wasm. */
  liveEngineURL?: string | URL;
}

/**
 * What a viewer at the channel's delay sees. "off-air": the channel has no stream. "starting": one has begun,
 * and its first picture is not due yet. "waiting": the publisher is away, or the stream has stopped coming.
 */
export type LiveState = "loading" | "off-air" | "starting" | "on-air" | "waiting" | "ended";

export interface Live {
  state: LiveState;
  /** How long ago the picture on the screen reached the ingest, if there is one. */
  delaySeconds: number | undefined;
  /** The delay that the channel sets. */
  channelDelaySeconds: number | undefined;
  /** True while the picture is kept at that delay, and false after a pause or a rewind. */
  atEdge: boolean;
  /** The media element's times between which a viewer can seek. */
  start: number;
  edge: number;
}

export interface Status {
  /** "loading" at first, then "running" or, for good, "failed". The video plays in all three. */
  engine: "loading" | "running" | "failed";
  /** The delivery mode that the engine plays a title in. It is Mesh where the channel's own does not suit the viewer. */
  mode: Mode | undefined;
  /** "on", or why this viewer uploads nothing. Only a "metered" one still downloads from peers. */
  sharing: "on" | "off" | "metered" | "channel-off" | "unavailable";
  peers: number;
  /** The layer at the playhead. */
  layer: Layer | undefined;
  bytesFromServers: number;
  bytesFromPeers: number;
  /** Counted neither as from servers nor as from peers. */
  bytesFromBroadcast: number;
  bytesUploaded: number;
  stalls: number;
  /** What is wrong, in words, or "". */
  problem: string;
  /** Set for a live channel. */
  live: Live | undefined;
}

/** Fires "change" when `status` or `layers` may have changed. */
export interface Shoal extends EventTarget {
  /** While false, the viewer has no connection to any other, and is named to none. */
  sharing: boolean;
  quality: Quality;
  /** In rising order of size, then of frame rate. Empty until the source has loaded. */
  readonly layers: readonly Layer[];
  readonly status: Status;
  /** Returns to the edge of a live channel. */
  goLive(): void;
}
