import type Hls from "hls.js";
import type { Layer, Options, Quality, Shoal, Status } from "./api.js";
import { reason } from "./engine.js";
import { events, installLoaders, type Load } from "./loaders.js";
import { Router } from "./router.js";
import { Stalls } from "./stalls.js";
import { Title } from "./title.js";
import { type Channel, fetchText, Viewing, type Wishes } from "./viewing.js";

export type { Layer, Options, Quality, Shoal, Status } from "./api.js";

const manifestMillis = 5000;
/** Bounds what a hung tracker adds to the start, beyond the time that the manifest took. */
const siteGraceMillis = 500;
/** Lets a window's edge come to rest before the layer follows it. */
const resizeMillis = 300;

/** The Network Information API, which only some browsers have. */
interface Connection extends EventTarget {
  type?: string;
  saveData?: boolean;
  metered?: boolean;
}

/** Makes an hls.js player a peer of the Shoal channels that it plays. Call it before `hls.loadSource`. */
export function attachShoal(hls: Hls, options: Options = {}): Shoal {
  for (const name of ["uplink", "bufferSeconds", "prefetchSeconds"] as const) {
    const value = options[name] ?? 0;
    if (!Number.isFinite(value) || value < 0) throw new RangeError(`${name} must be a number, 0 or more`);
  }
  if (hls.url) throw new Error("attachShoal must be called before hls.loadSource");
  return new Plugin(hls, options);
}

function checked(quality: Quality): Quality {
  if (quality === "auto" || (quality.height > 0 && (quality.frameRate ?? 1) > 0)) return quality;
  throw new RangeError('quality must be "auto", or have a height and perhaps a frameRate above 0');
}

function channelOf(playlist: string): Channel | undefined {
  const url = new URL(playlist, location.href);
  const name = /\/channels\/([\w.-]+)\/index\.m3u8$/.exec(url.pathname)?.[1];
  if (!name) return undefined;
  const trackerURL = new URL(`../../tracker/v1/channels/${name}`, url);
  trackerURL.protocol = url.protocol === "https:" ? "wss:" : "ws:";
  return { name, url: new URL(".", url), trackerURL, siteURL: new URL("../../tracker/v1/site", url) };
}

/** Resolves to nothing on any failure: the tracker's first reply tells the engine the same. */
async function findRouter({ siteURL }: Channel): Promise<Router | undefined> {
  try {
    const { router } = JSON.parse(await fetchText(siteURL, manifestMillis)) as { router?: string };
    return router ? new Router(router.replace(/\/+$/, "")) : undefined;
  } catch {
    return undefined;
  }
}

/** An element that is not laid out yet, or that takes the size of its picture, sets no bound on the layer. */
function hasOwnSize(media: HTMLMediaElement & Partial<Pick<HTMLVideoElement, "videoWidth">>): boolean {
  const style = (media as Partial<Element>).computedStyleMap?.();
  const defaultWidth = 300;
  if (!media.clientWidth) return false;
  if (!style) return media.clientWidth !== (media.videoWidth || defaultWidth);
  return ["width", "height"].some((side) => style.get(side)?.toString() !== "auto");
}

class Plugin extends EventTarget implements Shoal {
  private viewing: Viewing | undefined;
  /** Why the source is left to hls.js alone. */
  private declined = "";
  private wantsSharing: boolean;
  private wantsQuality: Quality;
  private readonly stalls = new Stalls();
  private readonly connection = (navigator as { connection?: Connection }).connection;
  private readonly hasWebRTC = typeof RTCPeerConnection === "function";
  private attachment: AbortController | undefined;
  private source: Load<string> | undefined;
  private announcing = false;

  constructor(
    private readonly hls: Hls,
    private readonly options: Options,
  ) {
    super();
    this.wantsSharing = options.sharing ?? true;
    this.wantsQuality = checked(options.quality ?? "auto");
    installLoaders(hls.config, this.loadSource.bind(this), (load) => {
      if (this.viewing) this.viewing.load(load);
      else load.fetch(load.url);
    });
    hls.on(events(hls).MEDIA_ATTACHED, this.watchMedia);
    hls.on(events(hls).FRAG_CHANGED, this.changed);
    hls.on(events(hls).DESTROYING, () => {
      this.attachment?.abort();
      this.leave();
    });
    this.watchMedia();
  }

  get sharing(): boolean {
    return this.wantsSharing;
  }

  set sharing(sharing: boolean) {
    this.wantsSharing = sharing;
    this.update();
  }

  get quality(): Quality {
    return this.wantsQuality;
  }

  set quality(quality: Quality) {
    this.wantsQuality = checked(quality);
    this.update();
  }

  get layers(): Layer[] {
    return this.viewing?.title.ladder.map(({ layer }) => layer) ?? [];
  }

  get status(): Status {
    const engine = this.viewing?.engineStatus;
    const failure = this.viewing?.failure ?? this.declined;
    let sharing: Status["sharing"] = "on";
    if (!this.wantsSharing) sharing = "off";
    else if (failure || !this.hasWebRTC) sharing = "unavailable";
    else if (engine?.barred) sharing = "channel-off";
    else if (this.metered) sharing = "metered";
    return {
      engine: failure ? "failed" : engine ? "running" : "loading",
      sharing,
      peers: failure ? 0 : (engine?.peers ?? 0),
      layer: this.viewing?.layer,
      bytesFromServers: (engine?.fromServers ?? 0) + (this.viewing?.direct ?? 0),
      bytesFromPeers: engine?.fromPeers ?? 0,
      bytesUploaded: engine?.uploaded ?? 0,
      stalls: this.stalls.count,
      problem: failure || engine?.problem || (this.hasWebRTC ? "" : "this browser has no WebRTC"),
    };
  }

  private get metered(): boolean {
    return this.connection?.type === "cellular" || !!this.connection?.saveData || !!this.connection?.metered;
  }

  private get wishes(): Wishes {
    const { media } = this.hls;
    const [width, height] = media && hasOwnSize(media) ? [media.clientWidth, media.clientHeight] : [screen.width, screen.height];
    return {
      private: !this.wantsSharing || !this.hasWebRTC,
      uplink: this.metered ? 0 : (this.options.uplink ?? 10e6),
      quality: this.wantsQuality,
      width: width * devicePixelRatio,
      height: height * devicePixelRatio,
    };
  }

  private readonly update = (): void => {
    this.viewing?.wish(this.wishes);
    this.changed();
  };

  private readonly changed = (): void => {
    if (this.announcing) return;
    this.announcing = true;
    queueMicrotask(() => {
      this.announcing = false;
      this.dispatchEvent(new Event("change"));
    });
  };

  private readonly watchMedia = (): void => {
    this.attachment?.abort();
    const { signal } = (this.attachment = new AbortController());
    const { media } = this.hls;
    if (!media) return;
    this.stalls.watch(media, signal);
    media.addEventListener("seeked", () => this.viewing?.step(), { signal });
    addEventListener("pagehide", () => this.viewing?.report(), { signal });
    this.connection?.addEventListener("change", this.update, { signal });

    let resting: ReturnType<typeof setTimeout> | undefined;
    const sizes = new ResizeObserver(() => {
      clearTimeout(resting);
      resting = setTimeout(this.update, resizeMillis);
    });
    sizes.observe(media);
    signal.addEventListener("abort", () => {
      sizes.disconnect();
      clearTimeout(resting);
    });
    this.update();
  };

  private leave(): void {
    this.viewing?.close();
    this.viewing = this.source = undefined;
    this.declined = "";
    this.stalls.reset();
  }

  private loadSource(load: Load<string>): void {
    this.leave();
    this.source = load;
    const channel = channelOf(load.url);
    if (!channel || typeof WebAssembly !== "object") {
      this.declined = channel ? "this browser has no WebAssembly" : "the source is not a Shoal channel's index.m3u8";
      this.changed();
      load.fetch(load.url);
      return;
    }
    const began = performance.now();
    const site = findRouter(channel);
    const manifest = fetchText(new URL("manifest.json", channel.url), manifestMillis);
    manifest.catch(() => undefined); // It is awaited only if the playlist loads.
    load.fetch(load.url, async (master) => {
      try {
        const title = new Title(await manifest);
        const narrowed = title.narrow(master);
        const tooLate = new Promise<undefined>((resolve) => setTimeout(resolve, siteGraceMillis + performance.now() - began));
        const router = await Promise.race([site, tooLate]);
        if (this.source === load) {
          this.viewing = new Viewing(this.hls, channel, router, title, this.options, this.wishes, this.stalls, this.changed);
        }
        return narrowed;
      } catch (error) {
        if (this.source === load) this.declined = `the manifest did not load: ${reason(error)}`;
        return master;
      } finally {
        this.changed();
      }
    });
  }
}
