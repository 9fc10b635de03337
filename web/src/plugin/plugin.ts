import type Hls from "hls.js";
import type { Layer, Options, Quality, Shoal, Status } from "./api.js";
import type { Row } from "./channel.js";
import { events, installLoaders, type Load } from "./loaders.js";
import { type Owner, Source } from "./source.js";
import { Stalls } from "./stalls.js";
import type { Viewing, Wishes } from "./viewing.js";

/** Lets a window's edge come to rest before the layer follows it. */
const resizeMillis = 300;

/** The Network Information API, which only some browsers have. */
interface Connection extends EventTarget {
  type?: string;
  saveData?: boolean;
  metered?: boolean;
}

function checked(quality: Quality): Quality {
  if (quality === "auto" || (quality.height > 0 && (quality.frameRate ?? 1) > 0)) return quality;
  throw new RangeError('quality must be "auto", or have a height and perhaps a frameRate above 0');
}

/** An element that is not laid out yet, or that takes the size of its picture, sets no bound on the layer. */
function hasOwnSize(media: HTMLMediaElement & Partial<Pick<HTMLVideoElement, "videoWidth">>): boolean {
  const style = (media as Partial<Element>).computedStyleMap?.();
  const defaultWidth = 300;
  if (!media.clientWidth) return false;
  if (!style) return media.clientWidth !== (media.videoWidth || defaultWidth);
  return ["width", "height"].some((side) => style.get(side)?.toString() !== "auto");
}

export class Plugin extends EventTarget implements Shoal, Owner {
  iceServers: unknown;
  readonly stalls = new Stalls();
  private source: Source | undefined;
  /** What is known of the source that is about to be loaded. */
  private row: Row = {};
  private wantsSharing: boolean;
  private wantsQuality: Quality;
  private readonly connection = (navigator as { connection?: Connection }).connection;
  private readonly hasWebRTC = typeof RTCPeerConnection === "function";
  private attachment: AbortController | undefined;
  private announcing = false;

  constructor(
    readonly hls: Hls,
    readonly options: Options,
  ) {
    super();
    this.wantsSharing = options.sharing ?? true;
    this.wantsQuality = checked(options.quality ?? "auto");
    installLoaders(hls.config, {
      master: this.loadSource.bind(this),
      media: (load) => {
        if (this.source?.stream) this.source.stream.loadPlaylist(load);
        else load.fetch(load.url);
      },
      segment: (load) => {
        if (this.viewing) this.viewing.load(load);
        else load.fetch(load.url);
      },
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
    const failure = this.viewing?.failure ?? this.source?.declined;
    let sharing: Status["sharing"] = "on";
    if (!this.wantsSharing) sharing = "off";
    else if (failure || !this.hasWebRTC) sharing = "unavailable";
    else if (engine?.barred) sharing = "channel-off";
    else if (this.metered) sharing = "metered";
    return {
      engine: failure ? "failed" : engine ? "running" : "loading",
      mode: failure ? undefined : this.viewing?.mode,
      sharing,
      peers: failure ? 0 : (engine?.peers ?? 0),
      layer: this.viewing?.layer,
      bytesFromServers: (engine?.fromServers ?? 0) + (this.viewing?.direct ?? 0),
      bytesFromPeers: engine?.fromPeers ?? 0,
      bytesFromBroadcast: this.viewing?.fromBroadcast ?? 0,
      bytesUploaded: engine?.uploaded ?? 0,
      stalls: this.stalls.count,
      problem: this.source?.stream?.problem || failure || engine?.problem || (this.hasWebRTC ? "" : "this browser has no WebRTC"),
      live: this.source?.stream?.status,
    };
  }

  goLive(): void {
    this.source?.stream?.goLive();
    this.changed();
  }

  /** Loads a channel of which something is known, and plays on if the last was playing or had played out. */
  tune(playlist: string, row: Row): void {
    const { media } = this.hls;
    const playing = media && (!media.paused || media.ended);
    this.leave();
    this.row = row;
    this.hls.loadSource(playlist);
    if (playing) media.play().catch(() => undefined); // The next switch may cut it short.
  }

  replaced(manifest: string): void {
    if (this.hls.url) this.tune(this.hls.url, { manifest });
  }

  private get viewing(): Viewing | undefined {
    return this.source?.viewing;
  }

  private get metered(): boolean {
    return this.connection?.type === "cellular" || !!this.connection?.saveData || !!this.connection?.metered;
  }

  get wishes(): Wishes {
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

  readonly changed = (): void => {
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
    this.source?.close();
    this.source = undefined;
    this.stalls.reset();
  }

  private loadSource(load: Load<string>): void {
    const { row } = this;
    this.row = {};
    this.leave();
    this.source = new Source(this, load, row);
    this.changed();
  }
}
