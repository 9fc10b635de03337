import type { Load } from "../loaders.js";
import type { Title } from "../title.js";
import type { Schedule } from "./schedule.js";

const preamble = "#EXTM3U\n#EXT-X-VERSION:6\n";

/** Has one variant, whose segments are of whichever layer is chosen. It is empty if there is nothing to play. */
export function master({ ladder, sound, directory }: Title): string {
  const top = ladder[ladder.length - 1];
  const main = top?.track ?? sound;
  if (!main) return "";
  const playlist = (id: string) => `${directory}${id}/index.m3u8`;
  if (!top) return `${preamble}#EXT-X-STREAM-INF:BANDWIDTH=1,CODECS="${main.codecs}"\n${playlist(main.id)}\n`;
  const { width, height, bitrate } = top.layer;
  const group = sound ? `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="Audio",DEFAULT=YES,URI="${playlist(sound.id)}"\n` : "";
  const codecs = sound ? `CODECS="${main.codecs},${sound.codecs}",AUDIO="audio"` : `CODECS="${main.codecs}"`;
  const variant = `BANDWIDTH=${String(bitrate)},RESOLUTION=${String(width)}x${String(height)},${codecs}`;
  return `${preamble}${group}#EXT-X-STREAM-INF:${variant}\n${playlist(main.id)}\n`;
}

/**
 * Writes a stream's media playlists, so that no viewer asks a server for them. A reload is held until there is
 * more to list, which keeps hls.js up to date with no timer: a hidden tab's run late.
 */
export class Playlists {
  /** The stream's position at the media element's time 0, which hls.js gives to the first segment that it hears of. */
  origin: number | undefined;
  private readonly waiting = new Set<Load<string>>();
  /** The piece after the last that each playlist had. */
  private readonly listed = new Map<string, number>();
  /** The time of position 0. hls.js lines up sound and picture by it, so it must not follow the ingest's restarts. */
  private readonly epoch: number;

  constructor(private readonly schedule: Schedule) {
    this.epoch = schedule.head.nextAt - 1000 * schedule.end;
  }

  load(load: Load<string>): void {
    this.waiting.add(load);
    load.onAbort = () => this.waiting.delete(load);
    this.answer();
  }

  /** Belongs after each change to the schedule. */
  answer(): void {
    const { head, ended, start } = this.schedule;
    let text: string | undefined;
    for (const load of this.waiting) {
      const { pathname } = new URL(load.url);
      if (head.first >= head.next || (!ended && this.listed.get(pathname) === head.next)) continue;
      this.waiting.delete(load);
      this.listed.set(pathname, head.next);
      this.origin ??= start;
      load.answer((text ??= this.write()));
    }
  }

  private write(): string {
    const { head, pieceDuration, delay, start, edge, ended } = this.schedule;
    // A start on a key frame shows a picture soonest.
    const offset = Math.round((edge - start) / pieceDuration) * pieceDuration;
    const lines = [
      `${preamble}#EXT-X-TARGETDURATION:${String(Math.max(1, Math.round(pieceDuration)))}`,
      `#EXT-X-SERVER-CONTROL:CAN-BLOCK-RELOAD=YES,HOLD-BACK=${String(delay - pieceDuration)}`,
      `#EXT-X-START:TIME-OFFSET=${offset.toFixed(6)}`,
      `#EXT-X-MEDIA-SEQUENCE:${String(head.first)}`,
      '#EXT-X-MAP:URI="init.mp4"',
      `#EXT-X-PROGRAM-DATE-TIME:${new Date(this.epoch + 1000 * start).toISOString()}`,
    ];
    const duration = pieceDuration.toFixed(6);
    for (let piece = head.first; piece < head.next; piece++) lines.push(`#EXTINF:${duration},\n${String(piece)}.m4s`);
    if (ended) lines.push("#EXT-X-ENDLIST");
    return `${lines.join("\n")}\n`;
  }
}
