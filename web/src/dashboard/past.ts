import type { History, Sample, Swarm } from "./api";
import { Chart } from "./chart";
import { count, percent, short } from "./format";

interface Point extends Sample {
  peerRate: number;
  serverRate: number;
  stallsInMinute: number;
}

const keptMillis = 3_600_000;
// Viewers report at about the pace at which samples are taken, so a single sample is uneven.
const smoothedOver = 3;
// A limit that is further off would flatten the audience's line. The legend still gives it.
const limitInView = 10;

const most = (points: Point[], value: (point: Point) => number) => Math.max(0, ...points.map(value));
const limit = (point: Point) => (point.maxDownloaders === null ? Infinity : Math.floor(point.maxDownloaders));

const charts = [
  new Chart<Point>("viewers-chart", {
    series: [{ label: "Watching", tone: "peers", value: (p) => p.viewers }],
    format: count,
    formatAxis: short,
    reach: (points) => Math.max(2, most(points, (p) => p.viewers)),
  }),
  new Chart<Point>("offload-chart", {
    series: [{ label: "From peers", tone: "peers", value: (p) => p.peerRate / (p.peerRate + p.serverRate) }],
    format: percent,
    formatAxis: percent,
    reach: () => 1,
  }),
  new Chart<Point>("delivery-chart", {
    series: [
      { label: "Peers", tone: "peers", value: (p) => p.peerRate },
      { label: "Servers", tone: "servers", value: (p) => p.serverRate },
    ],
    format: (rate) => short(Math.round(rate)),
    formatAxis: short,
    reach: (points) => most(points, (p) => Math.max(p.peerRate, p.serverRate)) || 1e6,
  }),
  new Chart<Point>("stalls-chart", {
    series: [{ label: "In a minute", tone: "bad", value: (p) => p.stallsInMinute }],
    format: count,
    formatAxis: short,
    reach: (points) => Math.max(2, most(points, (p) => p.stallsInMinute)),
  }),
  new Chart<Point>("audience-chart", {
    series: [
      { label: "D", tone: "peers", value: (p) => p.downloaders },
      { label: "D_max", tone: "limit", value: limit },
    ],
    format: count,
    formatAxis: short,
    reach: (points) => {
      const peak = most(points, (p) => p.downloaders);
      return Math.max(2, peak, most(points, (p) => (limit(p) <= limitInView * peak ? limit(p) : 0)));
    },
  }),
  new Chart<Point>("load-chart", {
    series: [{ label: "p", tone: "peers", value: (p) => p.load }],
    format: (load) => load.toFixed(2),
    formatAxis: String,
    reach: () => 1,
  }),
  new Chart<Point>("transmitters-chart", {
    series: [{ label: "Ready", tone: "servers", value: (p) => p.transmitters }],
    format: count,
    formatAxis: short,
    reach: (points) => 1 + (most(points, (p) => p.transmitters) || 1),
  }),
];

/** The trackers' history, as far as it has been fetched. */
export class Past {
  private samples: Sample[] = [];
  private intervalMillis = 0;
  /** How far the tracker's clock is ahead of this one. */
  private skewMillis = 0;

  get latestMillis(): number {
    return this.samples.at(-1)?.timeMillis ?? 0;
  }

  add({ nowMillis, intervalMillis, samples }: History) {
    // Samples from the future were taken by a tracker with another clock.
    this.samples = [...this.samples, ...samples].filter((s) => s.timeMillis > nowMillis - keptMillis && s.timeMillis <= nowMillis);
    this.intervalMillis = intervalMillis;
    this.skewMillis = nowMillis - Date.now();
  }

  /** The lines end on the present figures, if there are any, so that they agree with the rest of the page. */
  draw(minutes: number, present: Swarm | undefined) {
    const endMillis = Date.now() + this.skewMillis;
    const points = this.samples.map((_, i, all) => this.point(all, i)).filter((p) => p.timeMillis >= endMillis - minutes * 60_000);
    const last = points.at(-1);
    if (last && present) {
      const { viewers, downloaders, maxDownloaders, load, transmitters } = present;
      points.push({ ...last, timeMillis: endMillis, viewers, downloaders, maxDownloaders, load, transmitters: transmitters.ready });
    }
    for (const chart of charts) chart.show({ points, endMillis, minutes, gapMillis: Math.max(4 * this.intervalMillis, 5000) });
  }

  private point(samples: Sample[], i: number): Point {
    const recent = samples.slice(Math.max(0, i + 1 - smoothedOver), i + 1);
    const rateOf = (bytes: (sample: Sample) => number) => (8000 * recent.reduce((sum, s) => sum + bytes(s), 0)) / (recent.length * this.intervalMillis);
    const minute = samples.slice(Math.max(0, i + 1 - Math.round(60_000 / this.intervalMillis)), i + 1);
    return {
      ...(samples[i] as Sample),
      peerRate: rateOf((s) => s.bytesFromPeers),
      serverRate: rateOf((s) => s.bytesFromServers),
      stallsInMinute: minute.reduce((sum, s) => sum + s.stalls, 0),
    };
  }
}
