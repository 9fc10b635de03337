import type { Shoal, Status } from "../plugin/index.js";
import { lines } from "../plugin/title.js";
import { element, show } from "./page.js";
import { keep, recall } from "./storage.js";

const choiceKey = "shoal.sharing";

const notes: Record<Status["sharing"], string> = {
  on: "You pass video on to other viewers, who can see your IP address.",
  off: "Video comes from the server alone. No other viewer learns of you.",
  metered: "Your connection is metered, so nothing is uploaded. Other viewers can see your IP address.",
  "channel-off": "Viewers of this channel are not sharing at present.",
  unavailable: "Video comes from the server alone.",
};

/** Returns the viewer's own choice if there is one, and else the site's. */
export function sharesAtFirst(optIn: boolean): boolean {
  const choice = recall(choiceKey);
  return choice ? choice === "on" : !optIn;
}

function draw({ peers, layer, bytesFromPeers, bytesFromServers, bytesFromBroadcast, mode, sharing, problem, live }: Status): void {
  const bytes = bytesFromPeers + bytesFromServers + bytesFromBroadcast;
  show("peers", String(peers));
  show("layer", layer ? `${String(lines(layer))}p · ${String(Math.round(layer.frameRate))} fps` : "–");
  show("share", bytes ? `${String(Math.round((100 * bytesFromPeers) / bytes))}%` : "–");
  const delivery = element("mode", HTMLElement);
  if (delivery.parentElement) delivery.parentElement.hidden = !mode || mode === "Mesh";
  show("mode", mode ?? "–");
  const delay = element("delay", HTMLElement);
  if (delay.parentElement) delay.parentElement.hidden = !live;
  show("delay", live?.delaySeconds === undefined ? "–" : `${live.delaySeconds.toFixed(0)} s`);
  show("note", problem && sharing !== "off" ? `${notes[sharing]} Note: ${problem}.` : notes[sharing]);
}

export function startSharingPanel(shoal: Shoal, embedded: boolean): void {
  const panel = element("swarm", HTMLElement);
  const toggle = element("sharing", HTMLInputElement);
  panel.hidden = false;
  if (embedded) element("menu", HTMLElement).prepend(panel);

  toggle.checked = shoal.sharing;
  toggle.onchange = () => {
    shoal.sharing = toggle.checked;
    keep(choiceKey, toggle.checked ? "on" : "off");
  };
  // Switching off holds for the viewer's other tabs too.
  addEventListener("storage", ({ key, newValue }) => {
    if (key === choiceKey && newValue === "off") shoal.sharing = toggle.checked = false;
  });
  shoal.addEventListener("change", () => {
    draw(shoal.status);
  });
  draw(shoal.status);
}
