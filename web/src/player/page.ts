export function element<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no #${id}`);
  return found;
}

export const player = element("player", HTMLElement);
export const video = element("video", HTMLVideoElement);

/** Leaves unchanged text alone, so that screen readers do not repeat it. */
export function show(id: string, text: string): void {
  const target = element(id, HTMLElement);
  if (target.textContent !== text) target.textContent = text;
}

/** Says why the video cannot play or, given "", that it can again. */
export function report(text: string): void {
  show("problem", text);
  element("problem", HTMLElement).hidden = !text;
  player.classList.toggle("failed", !!text);
}
