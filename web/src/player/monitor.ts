// Runs the channel monitor, internal/engine/monitor, in the live module. internal/browser/tuner lists the messages.
import { fetchText, type Row } from "../plugin/channel.js";
import { Engine, text } from "../plugin/engine.js";
import { keep, recall } from "./storage.js";

const historyKey = "shoal.history";
const fetchMillis = 5000;
const keepMillis = 60_000;

/** A lineup.Channel. */
export interface Entry {
  number: number;
  name: string;
  title?: string;
}

export type Direction = "up" | "down" | "back";
export type Choices = Partial<Record<Direction | "current", Entry>>;

export class Monitor {
  /** Missing until it has the line-up, and if it fails. */
  choices: Choices | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  private constructor(
    private engine: Engine | undefined,
    private readonly base: URL,
    private readonly changed: () => void,
  ) {}

  static async load(base: URL, changed: () => void): Promise<Monitor> {
    const monitor = new Monitor(await Engine.load("live", {}), base, changed);
    monitor.call("monitor", 0, { history: recall(historyKey) ?? "", seed: crypto.getRandomValues(new Uint32Array(1))[0] });
    const save = () => monitor.call("history");
    setInterval(save, keepMillis);
    addEventListener("pagehide", save);
    return monitor;
  }

  /** Says which channel is on the screen now, and returns what was ready for it. */
  watch(name: string): Row {
    const row = this.call("watch", 0, name);
    this.call("history");
    return row;
  }

  setPrivate(isPrivate: boolean): void {
    this.call("private", Number(isPrivate));
  }

  private call(event: string, id?: number, data?: string | object): Row {
    let row: Row = {};
    try {
      for (const command of this.engine?.handle(event, id, data) ?? []) {
        const body = text(command.data);
        if (command.kind === "row") row = JSON.parse(body) as Row;
        else this.carryOut(command.kind, command.id, body);
      }
    } catch {
      // Switching goes on without it, with the transmitter alone in each row.
      this.engine = this.choices = undefined;
    }
    return row;
  }

  private carryOut(kind: string, id: number, body: string): void {
    switch (kind) {
      case "wake":
        clearTimeout(this.timer);
        this.timer = setTimeout(() => this.call("step"), id);
        break;
      case "fetch":
        fetchText(new URL(`.${body}`, this.base), fetchMillis).then(
          (answer) => this.call("fetched", id, answer),
          () => undefined, // It asks again in time.
        );
        break;
      case "history":
        keep(historyKey, body);
        break;
      case "choices":
        this.choices = JSON.parse(body) as Choices;
        queueMicrotask(this.changed);
        break;
      case "fail":
        throw new Error(body);
    }
  }
}
