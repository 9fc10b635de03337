import type Hls from "hls.js";
import type { Options } from "./api.js";
import { type Channel, channelOf, fetchManifest, fetchSettings, findRouter, type Row, sleep } from "./channel.js";
import { Delivery } from "./delivery.js";
import { reason } from "./engine.js";
import { master } from "./live/playlists.js";
import { type Listener, Stream } from "./live/stream.js";
import type { Load } from "./loaders.js";
import type { Router } from "./router.js";
import type { Stalls } from "./stalls.js";
import { Title } from "./title.js";
import { Viewing, type Wishes } from "./viewing.js";

/** Bounds what a hung tracker adds to the start, beyond the time that the manifest took. */
const siteGraceMillis = 500;

/** What outlasts a source. */
export interface Owner extends Listener {
  readonly hls: Hls;
  readonly options: Options;
  readonly stalls: Stalls;
  readonly wishes: Wishes;
  /** From the tracker's last reply. A switch dials with them before it has a reply of its own. */
  iceServers: unknown;
}

/** Finds out what one call of hls.loadSource names, and sets up its playing. */
export class Source {
  viewing: Viewing | undefined;
  stream: Stream | undefined;
  /** Why it is left to hls.js alone. */
  declined = "";
  private closed = false;

  constructor(
    private readonly owner: Owner,
    private readonly load: Load<string>,
    private readonly row: Row,
  ) {
    const channel = channelOf(load.url);
    if (channel) {
      void this.open(channel).finally(() => {
        owner.changed();
      });
    } else {
      this.declined = "the source is not a Shoal channel's index.m3u8";
      load.fetch(load.url);
    }
  }

  close(): void {
    this.closed = true;
    this.viewing?.close();
    this.stream?.close();
  }

  private async open(channel: Channel): Promise<void> {
    const began = performance.now();
    const site = findRouter(channel);
    const router = () => Promise.race([site, sleep(siteGraceMillis + performance.now() - began)]);
    const settings = fetchSettings(channel, this.row.settings);
    const known = this.row.manifest;
    const reading = (async () => new Title(known ?? (await fetchManifest(channel))))();
    const live = reading.then((title) => title.live).catch(() => false);
    // The playlist is fetched beside the manifest to save a round trip, although a live channel has no use for it.
    if (!known || !(await live)) this.load.fetch(this.load.url, (text) => this.openTitle(channel, reading, router, settings, text), live);
    if ((await live) && !this.closed) await this.openStream(channel, await reading, router, settings);
  }

  private async openTitle(
    channel: Channel,
    reading: Promise<Title>,
    router: () => Promise<Router | undefined>,
    settings: Promise<unknown>,
    playlist: string,
  ): Promise<string> {
    try {
      let title = await reading;
      if (typeof WebAssembly !== "object") {
        this.declined = "this browser has no WebAssembly";
        return playlist;
      }
      const found = await router();
      const delivery = await Delivery.find(await settings, found);
      // The loops are of the ladder that every browser plays.
      if (delivery?.looped) title = new Title(JSON.stringify(title.manifest), true);
      const narrowed = title.narrow(playlist);
      if (!this.closed) this.viewing = new Viewing(this.owner, { channel, title, router: found, row: this.row, settings, delivery });
      return narrowed;
    } catch (error) {
      this.declined = `the manifest did not load: ${reason(error)}`;
      return playlist;
    } finally {
      this.owner.changed();
    }
  }

  private async openStream(channel: Channel, title: Title, router: () => Promise<Router | undefined>, settings: Promise<unknown>): Promise<void> {
    const { owner, load, row } = this;
    const playlist = master(title);
    if (!playlist && !title.offAir) {
      this.declined = "this browser can decode none of the stream's tracks";
      load.fetch(load.url);
      return;
    }
    const stream = (this.stream = new Stream(owner.hls, channel, title, settings, owner));
    owner.changed();
    const [found] = await Promise.all([router(), stream.opened]);
    if (this.closed) return;
    this.viewing = new Viewing(owner, { channel, title, router: found, row, settings, live: { stream } });
    load.answer(playlist);
  }
}
