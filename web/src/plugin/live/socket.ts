import type { Bytes, Tell } from "../engine.js";

/** The link to a transmitter that pushes a live stream. It carries the same messages as a data channel. */
export class Socket {
  private readonly socket: WebSocket;

  constructor(id: number, url: URL, tell: Tell) {
    const socket = (this.socket = new WebSocket(url));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      tell("linkOpened", id);
    };
    socket.onmessage = ({ data }: MessageEvent<unknown>) => {
      if (data instanceof ArrayBuffer) tell("linkMessage", id, new Uint8Array(data));
    };
    socket.onclose = () => {
      tell("linkClosed", id);
    };
  }

  send(data: Bytes): void {
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(data);
  }

  close(): void {
    this.socket.onopen = this.socket.onmessage = this.socket.onclose = null;
    this.socket.close();
  }
}
