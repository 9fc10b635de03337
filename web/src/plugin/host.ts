import { type Bytes, type Command, type Engine, join, reason, type Tell, text } from "./engine.js";
import { Link, type LinkOpening } from "./link.js";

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
  status(status: EngineStatus): void;
  failed(reason: string): void;
}

/** Carries out the engine's commands with fetch, a WebSocket and WebRTC. It decides nothing. */
export class Host {
  private readonly fetches = new Map<number, AbortController>();
  private readonly links = new Map<number, Link>();
  private tracker: WebSocket | undefined;
  private readonly queue: Command[] = [];
  private busy = false;
  private cell = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private stepDue = Infinity;

  constructor(
    private engine: Engine | undefined,
    private readonly channelURL: URL,
    private readonly trackerURL: URL,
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
    for (const link of this.links.values()) link.close();
    this.links.clear();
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
      case "takeAnswer":
        this.links.get(id)?.takeAnswer(text(data));
        break;
      case "send":
        this.links.get(id)?.send(data);
        break;
      case "drain":
        this.links.get(id)?.drain();
        break;
      case "closeLink":
        this.links.get(id)?.close();
        this.links.delete(id);
        break;
    }
  }

  private async fetch(id: number, url: string): Promise<void> {
    const abort = new AbortController();
    this.fetches.set(id, abort);
    const began = performance.now();
    let body: Bytes | string;
    try {
      const response = await fetch(new URL(url, this.channelURL), { signal: abort.signal });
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
      this.tracker = new WebSocket(this.trackerURL);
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
}
