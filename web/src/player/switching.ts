import { fetchText } from "../plugin/channel.js";
import type { Plugin } from "../plugin/plugin.js";
import type { Keys } from "./controls.js";
import { type Choices, type Direction, type Entry, Monitor } from "./monitor.js";
import { element, player, playlist, show, showTitle, video } from "./page.js";

const lineupMillis = 5000;
const labels: Record<Direction, string> = { up: "Channel up", down: "Channel down", back: "Back" };
const directions = Object.keys(labels) as Direction[];

const base = new URL("../..", location.href);
const titleOf = ({ title, name }: Entry) => title || name;
const button = (direction: Direction) => element(direction, HTMLButtonElement);

/** Turns to other channels of the line-up. The monitor joins in once a live channel has brought its module. */
class Tuner {
  private lineup: Entry[] = [];
  private current = location.pathname.split("/").slice(-2)[0] ?? "";
  private previous = "";
  private monitor: Monitor | undefined;
  private summoned = false;
  private sharing = true;

  constructor(
    private readonly shoal: Plugin,
    private readonly leaving: () => void,
  ) {
    shoal.addEventListener("change", this.tendMonitor);
    void this.fetchLineup();
  }

  /** Returns whether there is a line-up to turn in. */
  turn(direction: Direction): boolean {
    const { [direction]: entry, current, up } = this.choices;
    if (!current || !up) return false;
    if (!entry) return true;
    [this.previous, this.current] = [this.current, entry.name];
    const address = new URL(`../${encodeURIComponent(entry.name)}/${location.search}`, location.href);
    if (address.searchParams.has("t")) address.searchParams.delete("t");
    // Stepping through thirty channels should not take thirty steps to leave.
    history.replaceState(null, "", address);
    showTitle(titleOf(entry));
    this.leaving();
    this.shoal.tune(playlist, this.monitor?.watch(entry.name) ?? {});
    video.play().catch(() => undefined); // The next switch may cut it short.
    if (!this.monitor?.choices) void this.fetchLineup();
    this.draw();
    return true;
  }

  private get choices(): Choices {
    const { lineup, monitor } = this;
    const index = lineup.findIndex(({ name }) => name === this.current);
    const at = (step: number) => (lineup.length > 1 ? lineup[(index + step + lineup.length) % lineup.length] : undefined);
    return monitor?.choices ?? { current: lineup[index], up: at(1), down: at(-1), back: lineup.find(({ name }) => name === this.previous) };
  }

  private async fetchLineup(): Promise<void> {
    try {
      const { version, channels } = JSON.parse(await fetchText(new URL("lineup.json", base), lineupMillis)) as { version: number; channels: Entry[] };
      if (version === 1) this.lineup = [...channels];
    } catch {
      return; // The page plays its one channel.
    }
    this.draw();
    this.tendMonitor();
  }

  private readonly draw = (): void => {
    const { choices } = this;
    const shown = !!choices.current && !!choices.up;
    element("tuner", HTMLElement).hidden = !shown;
    player.classList.toggle("tunable", shown);
    show("number", choices.current ? String(choices.current.number) : "");
    show("channel", choices.current ? titleOf(choices.current) : "");
    for (const direction of directions) {
      const [target, entry] = [button(direction), choices[direction]];
      target.disabled = !entry;
      target.ariaLabel = target.title = entry ? `${labels[direction]}: ${String(entry.number)} ${titleOf(entry)}` : labels[direction];
    }
  };

  private readonly tendMonitor = (): void => {
    const { live, engine } = this.shoal.status;
    if (this.monitor && this.sharing !== this.shoal.sharing) this.monitor.setPrivate(!(this.sharing = this.shoal.sharing));
    if (this.summoned || !this.choices.current || !this.choices.up || !live || (engine !== "running" && live.state !== "off-air")) return;
    this.summoned = true;
    Monitor.load(base, this.draw).then(
      (monitor) => {
        this.monitor = monitor;
        this.tendMonitor();
        if (this.previous) monitor.watch(this.previous);
        monitor.watch(this.current);
      },
      () => undefined, // Each switch then starts from the transmitter alone.
    );
  };
}

/** Calls leaving before each switch. */
export function startSwitching(shoal: Plugin, leaving: () => void): Keys {
  const tuner = new Tuner(shoal, leaving);
  const turn = (direction: Direction) => () => tuner.turn(direction);
  for (const direction of directions) button(direction).addEventListener("click", turn(direction));
  // A television's remote control has keys of its own.
  return { pageup: turn("up"), channelup: turn("up"), pagedown: turn("down"), channeldown: turn("down"), b: turn("back"), medialast: turn("back") };
}
