import { type Channel, socketURL } from "./channel.js";
import { type Bytes, type Command, type Engine, join, reason, type Tell, text } from "./engine.js";
import { Link, type LinkOpening } from "./link.js";
import type { Head } from "./live/schedule.js";
import { Socket } from "./live/socket.js";

/** Gathers a burst of events into one step. */
const stepMillis = 4;
/** How long the arrival of part of a body may go unreported. */
const progressMillis = 250;

export interface EngineStatus {
  peers: number;
  fromServers: number;
  fromPeers: number;
  uploaded: number;
  barred: boolean;
  problem: string;
}

/** The player's side of a Host. */
export interface Player {
  playback(): object;
  segment(id: number, cell: number, data: Bytes): void;
  /** The piece has left a live stream's window. */
  missed(id: number): void;
  head(head: Head): void;
  iceServers(servers: unknown): void;
  status(status: EngineStatus): void;
  failed(reason: string): void;
  /** Takes the commands that only one delivery mode has. */
  other(command: Command): void;
}

/** Carries out the engine's commands with fetch, WebSockets and WebRTC. It decides nothing. */
export class Host {
  private readonly fetches = new Map<number, AbortController>();
  private readonly links = new Map<number, Link>();
  private readonly sockets = new Map<number, Socket>();
  private tracker: WebSocket | undefined;
  private readonly queue: Command[] = [];
  private busy = false;
  private cell = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private stepDue = Infinity;

  constructor(
    private engine: Engine | undefined,
    private readonly channel: Channel,
    private readonly player: Player,
  ) {}

  readonly tell: Tell = (kind, id, data) => {
    if (!this.engine) return;
    try {
      for (const command of this.engine.handle(kind, id, data)) this.queue.push(command);
    } catch (error) {
      this.fail(`the engine crashed: ${reason(error)}`);
      return;
    }
    if (kind !== "step") this.wake(stepMillis);
    // A command may lead to an event, whose own commands must wait their turn.
    if (this.busy) return;
    this.busy = true;
    try {
      for (let command; (command = this.queue.shift()); ) this.carryOut(command);
    } finally {
      this.busy = false;
    }
  };

  step(): void {
    clearTimeout(this.timer);
    this.stepDue = Infinity;
    this.tell("step", 0, this.player.playback());
  }

  close(): void {
    this.engine = undefined;
    this.queue.length = 0;
    clearTimeout(this.timer);
    this.closeTracker();
    for (const fetch of this.fetches.values()) fetch.abort();
    for (const id of [...this.links.keys(), ...this.sockets.keys()]) this.closeLink(id);
  }

  private fail(why: string): void {
    this.close();
    this.player.failed(why);
  }

  private wake(millis: number): void {
    const due = performance.now() + millis;
    if (due >= this.stepDue) return;
    this.stepDue = due;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.step();
    }, millis);
  }

  private carryOut({ kind, id, data }: Command): void {
    switch (kind) {
      case "wake":
        this.wake(id);
        break;
      case "status":
        this.player.status(JSON.parse(text(data)) as EngineStatus);
        break;
      case "fail":
        this.fail(text(data));
        break;
      case "layer":
        this.cell = Number(text(data));
        break;
      case "segment":
        this.player.segment(id, this.cell, data);
        break;
      case "miss":
        this.player.missed(id);
        break;
      case "head":
        this.player.head(JSON.parse(text(data)) as Head);
        break;
      case "iceServers":
        this.player.iceServers(JSON.parse(text(data)));
        break;
      case "fetch":
        void this.fetch(id, text(data));
        break;
      case "abort":
        this.fetches.get(id)?.abort();
        break;
      case "openTracker":
        this.openTracker();
        break;
      case "tellTracker":
        this.tracker?.send(text(data));
        break;
      case "closeTracker":
        this.closeTracker();
        break;
      case "openLink":
        this.openLink(id, JSON.parse(text(data)) as LinkOpening);
        break;
      case "openSocket":
        this.openSocket(id, text(data));
        break;
      case "takeAnswer":
        this.links.get(id)?.takeAnswer(text(data));
        break;
      case "send":
        (this.links.get(id) ?? this.sockets.get(id))?.send(data);
        break;
      case "drain":
        this.links.get(id)?.drain();
        break;
      case "closeLink":
        this.closeLink(id);
        break;
      default:
        this.player.other({ kind, id, data });
    }
  }

  private async fetch(id: number, url: string): Promise<void> {
    const abort = new AbortController();
    this.fetches.set(id, abort);
    const began = performance.now();
    let body: Bytes | string;
    try {
      const response = await fetch(new URL(url, this.channel.url), { signal: abort.signal });
      body = response.ok ? await this.read(id, response, began) : String(response.status);
    } catch (error) {
      body = reason(error);
    }
    this.fetches.delete(id);
    this.tell(typeof body === "string" ? "fetchFailed" : "fetched", id, body);
  }

  /** Lets the engine tell a slow server from one that has hung. */
  private async read(id: number, response: Response, reported: number): Promise<Bytes> {
    const reader = response.body?.getReader();
    const chunks: Bytes[] = [];
    for (;;) {
      if (performance.now() - reported >= progressMillis) {
        reported = performance.now();
        this.tell("fetching", id);
      }
      const chunk = (await reader?.read())?.value;
      if (!chunk) return join(chunks);
      chunks.push(chunk);
    }
  }

  private openTracker(): void {
    try {
      this.tracker = new WebSocket(socketURL(this.channel, `/tracker/v1/channels/${this.channel.name}`));
    } catch {
      this.tell("trackerClosed"); // The page's policy forbids it.
      return;
    }
    this.tracker.onopen = () => {
      this.tell("trackerOpened");
    };
    this.tracker.onmessage = ({ data }) => {
      this.tell("trackerMessage", 0, String(data));
    };
    this.tracker.onclose = () => {
      this.tell("trackerClosed");
    };
  }

  private closeTracker(): void {
    if (!this.tracker) return;
    this.tracker.onopen = this.tracker.onmessage = this.tracker.onclose = null;
    this.tracker.close();
    this.tracker = undefined;
  }

  private openLink(id: number, opening: LinkOpening): void {
    try {
      this.links.set(id, new Link(id, opening, this.tell));
    } catch (error) {
      this.tell("linkRejected", id, reason(error));
    }
  }

  private openSocket(id: number, path: string): void {
    try {
      this.sockets.set(id, new Socket(id, socketURL(this.channel, path), this.tell));
    } catch {
      this.tell("linkClosed", id); // The page's policy forbids it.
    }
  }

  private closeLink(id: number): void {
    for (const open of [this.links, this.sockets]) {
      open.get(id)?.close();
      open.delete(id);
    }
  }
}
