// The parts of internal/stats that the dashboard shows.

export type Sharing = "on" | "off" | "waiting";

export interface Traffic {
  viewers: number;
  bytesFromServers: number;
  bytesFromPeers: number;
  offload: number;
  stalls: number;
  stallSeconds: number;
  failedConnections: Record<"refused" | "timeout" | "ice" | "negotiation", number>;
}

export interface Swarm extends Traffic {
  complete: boolean;
  downloaders: number;
  uploaders: number;
  load: number;
  maxDownloaders: number | null;
  transmitters: { ready: number; bandwidth: number; egress: number };
  channels: (Traffic & { name: string; sharing: Sharing })[];
  routers: { name: string; congested: boolean; requests: number; fetches: number; bytesServed: number; bytesFetched: number }[];
}

export interface Sample {
  timeMillis: number;
  viewers: number;
  downloaders: number;
  maxDownloaders: number | null;
  load: number;
  transmitters: number;
  bytesFromServers: number;
  bytesFromPeers: number;
  stalls: number;
}

export interface History {
  nowMillis: number;
  intervalMillis: number;
  samples: Sample[];
}

export interface Listing {
  name: string;
  title?: string;
  duration: number;
  number?: number;
  live?: "onAir" | "waiting" | "interrupted" | "offAir";
  recordingOf?: string;
  sharing: Sharing;
  minViewers?: number;
}

/** The HTTP status of a request that failed, or 0 if there was no usable answer. */
export type Failure = number;

const timeoutMillis = 8000;

/** Fetches a document again and again while the page is visible. The URL is relative to the page. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- The caller names the document's type.
export async function follow<T>(url: () => string, pauseMillis: number, show: (document: T) => void, fail: (failure: Failure) => void) {
  for (;;) {
    try {
      const response = await fetch(url(), { signal: AbortSignal.timeout(timeoutMillis) });
      if (response.ok) show((await response.json()) as T);
      else fail(response.status);
    } catch {
      fail(0);
    }
    await new Promise((resolve) => setTimeout(resolve, pauseMillis));
    while (document.hidden) {
      await new Promise((resolve) => {
        document.addEventListener("visibilitychange", resolve, { once: true });
      });
    }
  }
}
