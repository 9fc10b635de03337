import { type Bytes, reason, type Tell } from "./engine.js";

/** A STUN server that does not answer must not hold up the local candidates for long. */
const gatheringMillis = 2000;
/** A browser takes half a minute to give up on a silent peer. */
const silenceMillis = 4000;

export interface LinkOpening {
  iceServers?: RTCIceServer[];
  offer?: string;
}

/** One reliable, ordered data channel with the agreed ID 0. All candidates travel in the offer and the answer. */
export class Link {
  private readonly connection: RTCPeerConnection;
  private readonly channel: RTCDataChannel;
  private readonly closed = new AbortController();
  private timer: ReturnType<typeof setTimeout> | undefined;
  private draining = false;

  constructor(
    private readonly id: number,
    { iceServers = [], offer }: LinkOpening,
    private readonly tell: Tell,
  ) {
    const connection = (this.connection = new RTCPeerConnection({ iceServers }));
    const channel = (this.channel = connection.createDataChannel("shoal", { negotiated: true, id: 0 }));
    channel.binaryType = "arraybuffer";
    const lost = () => {
      tell("linkClosed", id);
    };
    this.on(channel, "close", lost);
    this.on(channel, "open", () => {
      tell("linkOpened", id);
    });
    this.on(channel, "message", (event) => {
      const { data } = event as MessageEvent<unknown>;
      if (data instanceof ArrayBuffer) tell("linkMessage", id, new Uint8Array(data));
    });
    this.on(channel, "bufferedamountlow", () => {
      if (this.draining) this.drain();
    });
    this.on(connection, "connectionstatechange", () => {
      clearTimeout(this.timer);
      if (connection.connectionState === "failed") lost();
      if (connection.connectionState === "disconnected") this.timer = setTimeout(lost, silenceMillis);
    });
    this.describe(offer).catch(this.reject);
  }

  takeAnswer(sdp: string): void {
    this.connection.setRemoteDescription({ type: "answer", sdp }).catch(this.reject);
  }

  send(data: Bytes): void {
    try {
      this.channel.send(data);
    } catch {
      this.tell("linkClosed", this.id); // It is closing, or its peer has stopped reading.
    }
  }

  drain(): void {
    this.draining = this.channel.bufferedAmount > 0;
    if (!this.draining) this.tell("linkDrained", this.id);
  }

  /** Chromium refuses a page its 501st connection unless the closed ones can be collected, so nothing may hold on to them. */
  close(): void {
    clearTimeout(this.timer);
    this.closed.abort();
    this.connection.close();
  }

  private on(target: EventTarget, type: string, listener: (event: Event) => void): void {
    target.addEventListener(type, listener, { signal: this.closed.signal });
  }

  private readonly reject = (error: unknown): void => {
    this.tell("linkRejected", this.id, reason(error));
  };

  private async describe(offer: string | undefined): Promise<void> {
    const { connection } = this;
    if (offer) await connection.setRemoteDescription({ type: "offer", sdp: offer });
    await connection.setLocalDescription();
    await new Promise<void>((resolve) => {
      const check = () => {
        if (connection.iceGatheringState === "complete") resolve();
      };
      this.on(connection, "icegatheringstatechange", check);
      setTimeout(resolve, gatheringMillis);
      check();
    });
    this.tell("linkDescribed", this.id, connection.localDescription?.sdp);
  }
}
