/** Counts the times that playback ran dry. The wait for the first picture, or after a seek, is not one. */
export class Stalls {
  count = 0;
  private total = 0;
  private since: number | undefined;
  private playing = false;

  get millis(): number {
    return Math.floor(this.total + (this.since === undefined ? 0 : performance.now() - this.since));
  }

  reset(): void {
    this.count = this.total = 0;
    this.since = undefined;
  }

  watch(media: HTMLMediaElement, signal: AbortSignal): void {
    for (const type of ["waiting", "playing", "seeking", "pause", "emptied"]) media.addEventListener(type, this.note, { signal });
  }

  private readonly note = ({ type }: Event): void => {
    if (type !== "waiting") {
      this.total = this.millis;
      this.since = undefined;
    } else if (this.playing) {
      this.count++;
      this.since = performance.now();
    }
    this.playing = type === "playing";
  };
}
