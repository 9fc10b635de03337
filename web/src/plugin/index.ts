import type Hls from "hls.js";
import type { Options, Shoal } from "./api.js";
import { Plugin } from "./plugin.js";

export type { Layer, Live, LiveState, Mode, Options, Quality, Shoal, Status } from "./api.js";

/** Makes an hls.js player a peer of the Shoal channels that it plays. Call it before `hls.loadSource`. */
export function attachShoal(hls: Hls, options: Options = {}): Shoal {
  for (const name of ["uplink", "bufferSeconds", "prefetchSeconds"] as const) {
    const value = options[name] ?? 0;
    if (!Number.isFinite(value) || value < 0) throw new RangeError(`${name} must be a number, 0 or more`);
  }
  if (hls.url) throw new Error("attachShoal must be called before hls.loadSource");
  return new Plugin(hls, options);
}
