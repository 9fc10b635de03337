import type { Listing, Swarm } from "./api";
import { byId, fill, tell, type Row } from "./dom";
import { bytes, count, length, none, percent } from "./format";

const maxRows = 50;
const filterFrom = 10;
const liveStates = { onAir: "Live, on air", waiting: "Live, waiting for its publisher", interrupted: "Live, interrupted", offAir: "Live, off air" };

type Audience = Swarm["channels"][number];

export const filter = byId("filter") as HTMLInputElement;

/** Shows the published channels, and any other that is still being watched. Those with viewers come first. */
export function showChannels(listings: Listing[] | undefined, listingFailed: boolean, audiences: Audience[] | undefined) {
  const listed = new Map(listings?.map((listing) => [listing.name, listing]));
  const watched = new Map(audiences?.map((audience) => [audience.name, audience]));
  const viewers = (name: string) => watched.get(name)?.viewers ?? 0;
  const names = [...new Set([...listed.keys(), ...[...watched.keys()].filter(viewers)])];
  const sought = filter.value.trim().toLowerCase();
  const matching = names
    .filter((name) => `${name} ${listed.get(name)?.title ?? ""}`.toLowerCase().includes(sought))
    .sort((a, b) => viewers(b) - viewers(a) || (a < b ? -1 : 1));

  filter.hidden = names.length < filterFrom && !filter.value;
  fill("channels", matching.slice(0, maxRows).map((name) => row(name, listed.get(name), watched.get(name), audiences !== undefined)));

  let note = "";
  if (listingFailed) note = "The channels cannot be listed just now, so some may be missing.";
  else if (!listings) note = "Loading";
  else if (names.length === 0) note = "There are no channels yet. Each appears here once it has been packaged.";
  else if (matching.length === 0) note = "No channel matches.";
  else if (matching.length > maxRows) note = `${count(matching.length - maxRows)} more. Use the filter to find one.`;
  tell("channels-note", note);
}

function row(name: string, listing: Listing | undefined, audience: Audience | undefined, counted: boolean): Row {
  const title = listing?.title?.trim() ?? "";
  const figure = (text: (audience: Audience) => string): Row["cells"][number] => (audience ? [text(audience)] : [none, "blank"]);
  return {
    key: name,
    label: title || name,
    href: `channels/${encodeURIComponent(name)}/`,
    detail: [title && name, ...(listing ? facts(listing) : [])].filter(Boolean).join(" · "),
    cells: [
      sharing(listing, audience),
      [counted ? count(audience?.viewers ?? 0) : none],
      figure((a) => percent(a.offload)),
      figure((a) => bytes(a.bytesFromPeers)),
      figure((a) => count(a.stalls)),
      figure((a) => count(Object.values(a.failedConnections).reduce((sum, n) => sum + n))),
    ],
  };
}

function facts(listing: Listing) {
  return [
    listing.number && `No. ${String(listing.number)}`,
    listing.live && liveStates[listing.live],
    listing.recordingOf && "Recording",
    listing.duration && length(listing.duration),
  ];
}

function sharing(listing: Listing | undefined, audience: Audience | undefined): Row["cells"][number] {
  // A tracker follows a channel's settings only while it has peers.
  switch (audience?.viewers ? audience.sharing : listing?.sharing) {
    case "off":
      return ["Off"];
    case "waiting":
      return [listing?.minViewers ? `From ${count(listing.minViewers)} viewers` : "Too few viewers", "limit"];
    default:
      return ["On", "peers"];
  }
}
