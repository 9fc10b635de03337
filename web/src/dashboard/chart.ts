import { byId, type Tone } from "./dom";
import { none, timeOfDay } from "./format";

export interface Series<P> {
  label: string;
  tone: Tone;
  /** Infinity and NaN leave a gap in the line. */
  value: (point: P) => number;
}

export interface Options<P> {
  series: Series<P>[];
  format: (value: number) => string;
  formatAxis: (value: number) => string;
  /** The least that the axis must reach for these points. What is above the axis is not drawn. */
  reach: (points: P[]) => number;
}

export interface Period<P> {
  points: P[];
  endMillis: number;
  minutes: number;
  /** Points further apart than this are not joined. */
  gapMillis: number;
}

const margin = { left: 40, right: 2, top: 7, bottom: 19 };

function shape(name: string, attributes: Record<string, string | number>, text = ""): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  element.textContent = text;
  return element;
}

/** The next number whose half is round too. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 2, 4, 6, 8].find((step) => step * unit >= value) ?? 10);
}

/** Lines over time. The legend gives the latest values, or those under the pointer. */
export class Chart<P extends { timeMillis: number }> {
  private readonly legend = document.createElement("ul");
  private readonly svg = shape("svg", { role: "img" });
  private period?: Period<P>;
  private pointerX?: number;

  constructor(
    id: string,
    private readonly options: Options<P>,
  ) {
    this.legend.className = "legend";
    this.svg.setAttribute("aria-label", `${byId(id).textContent} over time`);
    byId(id).append(this.legend, this.svg);
    const point = (event: PointerEvent) => {
      this.pointerX = event.type === "pointerleave" ? undefined : event.clientX - this.svg.getBoundingClientRect().left;
      this.draw();
    };
    for (const type of ["pointerdown", "pointermove", "pointerleave"] as const) this.svg.addEventListener(type, point);
    window.addEventListener("resize", () => {
      this.draw();
    });
  }

  show(period: Period<P>) {
    this.period = period;
    this.draw();
  }

  private draw() {
    if (!this.period) return;
    const { points, endMillis, minutes, gapMillis } = this.period;
    const { width, height } = this.svg.getBoundingClientRect();
    const [left, right, floor] = [margin.left, width - margin.right, height - margin.bottom];
    const top = roundUp(this.options.reach(points));
    const x = (p: P) => Math.min(right, right - ((endMillis - p.timeMillis) / (minutes * 60_000)) * (right - left));
    const y = (value: number) => floor - (value / top) * (floor - margin.top);

    const shapes = [0, top / 2, top].flatMap((value) => [
      shape("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      shape("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, this.options.formatAxis(value)),
    ]);
    for (const { tone, value } of this.options.series) {
      for (const run of runs(points, (p) => value(p) <= top, gapMillis)) {
        const line = run.map((p) => `${x(p).toFixed(1)},${y(value(p)).toFixed(1)}`).join("L");
        const under = `V${String(floor)}H${Math.min(...run.map(x)).toFixed(1)}Z`;
        shapes.push(shape("path", { class: `area ${tone}`, d: `M${line}${under}` }), shape("path", { class: `line ${tone}`, d: `M${line}h0` }));
      }
    }

    const { pointerX } = this;
    const pointed = pointerX === undefined ? undefined : [...points].sort((a, b) => Math.abs(x(a) - pointerX) - Math.abs(x(b) - pointerX))[0];
    const caption = (at: number, anchor: string, text: string) => shape("text", { x: at, y: height - 3, "text-anchor": anchor }, text);
    if (pointed) {
      shapes.push(shape("line", { class: "cursor", x1: x(pointed), x2: x(pointed), y1: margin.top, y2: floor }));
      shapes.push(caption(Math.min(x(pointed), right - 34), "middle", timeOfDay(pointed.timeMillis)));
    } else {
      shapes.push(caption(left, "start", `${String(minutes)} min ago`), caption(right, "end", "now"));
    }
    if (points.length === 0) shapes.push(shape("text", { x: (left + right) / 2, y: y(0.7 * top), "text-anchor": "middle" }, "No figures for this time"));
    this.svg.replaceChildren(...shapes);
    this.legend.replaceChildren(...this.options.series.map((series) => this.entry(series, pointed ?? points.at(-1))));
  }

  private entry({ label, tone, value }: Series<P>, point: P | undefined): HTMLElement {
    const [item, figure] = [document.createElement("li"), document.createElement("b")];
    if (!point || Number.isNaN(value(point))) figure.textContent = none;
    else figure.textContent = value(point) === Infinity ? "no limit" : this.options.format(value(point));
    item.className = tone;
    item.append(`${label} `, figure);
    return item;
  }
}

/** Splits the points into the stretches that are drawn as one line. */
function runs<P extends { timeMillis: number }>(points: P[], drawn: (point: P) => boolean, gapMillis: number): P[][] {
  const all: P[][] = [];
  points.forEach((point, i) => {
    if (!drawn(point)) return;
    const before = points[i - 1];
    if (before && drawn(before) && point.timeMillis - before.timeMillis <= gapMillis) all.at(-1)?.push(point);
    else all.push([point]);
  });
  return all;
}
