export const none = "–";

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const rounded = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export const count = (n: number) => whole.format(n);
export const percent = (share: number) => `${count(100 * share)}%`;
export const counted = (n: number, noun: string) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

function scaled(n: number): [string, string] {
  for (const prefix of ["", "k", "M", "G", "T"]) {
    if (n < 999.5) return [rounded.format(n), prefix];
    n /= 1000;
  }
  return [rounded.format(n), "P"];
}

export const short = (n: number) => scaled(n).join("");
export const bytes = (n: number) => `${scaled(n).join(" ")}B`;
export const rate = (n: number) => `${scaled(Math.round(n)).join(" ")}bit/s`;

export function span(seconds: number): string {
  if (seconds < 100) return `${String(Number(seconds.toFixed(1)))} s`;
  return seconds < 6000 ? `${count(seconds / 60)} min` : `${count(seconds / 3600)} h`;
}

export function length(duration: number): string {
  const seconds = Math.max(1, Math.round(duration));
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const two = (n: number) => String(n).padStart(2, "0");
  return `${hours ? `${String(hours)}:${two(minutes)}` : String(minutes)}:${two(seconds % 60)}`;
}

export const timeOfDay = (millis: number) => new Date(millis).toLocaleTimeString();
