import type { LiveState, Shoal } from "../plugin/index.js";
import { element, player, show, video } from "./page.js";

const notices: Partial<Record<LiveState, string>> = {
  "off-air": "This channel is off air. It will start here when the stream begins.",
  starting: "The stream is about to begin.",
  waiting: "Waiting for the publisher. The stream will go on when it is back.",
  ended: "The stream has ended. The next one will start here.",
};

export function announce(state: LiveState | undefined): void {
  show("notice", (state && notices[state]) ?? "");
}

/** Says in words what a live channel is doing, and works the LIVE button. */
export function startLive(shoal: Shoal): void {
  const button = element("live", HTMLButtonElement);
  button.onclick = () => {
    shoal.goLive();
    video.play().catch(() => undefined); // The play button stays.
  };
  shoal.addEventListener("change", () => {
    const { live } = shoal.status;
    const over = live?.state === "off-air" || live?.state === "ended";
    // One who has rewound is watching what was on air.
    const behind = !!live && !live.atEdge && !video.ended && video.readyState >= video.HAVE_CURRENT_DATA;
    announce(behind ? undefined : live?.state);
    player.classList.toggle("live", !!live);
    player.classList.toggle("off-air", live?.state === "off-air");
    button.hidden = !live || (over && !behind);
    button.classList.toggle("active", !!live?.atEdge);
    button.ariaLabel = button.title = live?.atEdge ? "Live" : "Return to live";
  });
}
