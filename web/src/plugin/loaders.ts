import type Hls from "hls.js";
import type {
  FragmentLoaderContext,
  HlsConfig,
  Loader,
  LoaderCallbacks,
  LoaderConfiguration,
  LoaderContext,
  LoaderStats,
  PlaylistLoaderContext,
} from "hls.js";
import type { Bytes } from "./engine.js";

/** The plug-in imports only types from hls.js, so that it works with the page's own copy. */
export const events = (hls: Hls): typeof Hls.Events => (hls.constructor as typeof Hls).Events;

type LoaderClass<Context extends LoaderContext> = new (config: HlsConfig) => Loader<Context>;

/** One load by hls.js. It is settled by one call of fetch, answer or abort. */
export interface Load<Data = Bytes> {
  url: string;
  /** Loads a URL as hls.js would have, and passes the body through amend. */
  fetch(url: string, amend?: (data: Data) => Data | Promise<Data>): void;
  /** hls.js judges the link by an answer that says when its fetch began. */
  answer(data: Data, began?: number): void;
  abort(): void;
  /** Called if it is given up. */
  onAbort?: () => void;
}

/** Puts take in front of the loader that hls.js would have used. */
function intercept<Context extends LoaderContext>(
  Inner: LoaderClass<Context>,
  take: (load: Load<Bytes | string>, context: Context) => void,
): LoaderClass<Context> {
  return class implements Loader<Context> {
    context: Context | null = null;
    readonly stats: LoaderStats;
    private readonly inner: Loader<Context>;
    private pending: { load: Load<Bytes | string>; callbacks: LoaderCallbacks<Context> } | undefined;

    constructor(config: HlsConfig) {
      this.inner = new Inner(config);
      this.stats = this.inner.stats;
    }

    load(context: Context, config: LoaderConfiguration, callbacks: LoaderCallbacks<Context>): void {
      this.context = context;
      const succeed = (body: Bytes | string, url: string, details: unknown) => {
        if (!this.pending) return;
        this.pending = undefined;
        const data = typeof body === "string" ? body : body.buffer;
        callbacks.onProgress?.(this.stats, context, data, details as null);
        callbacks.onSuccess({ url, data, code: 200 }, this.stats, context, details as null);
      };
      const load: Load<Bytes | string> = {
        url: context.url,
        fetch: (url, amend) => {
          if (!amend) {
            this.pending = undefined;
            this.inner.load(context, config, callbacks);
            return;
          }
          this.inner.load({ ...context, url }, config, {
            onError: callbacks.onError,
            onTimeout: callbacks.onTimeout,
            onSuccess: ({ data, url: final }, _stats, _context, details) => {
              void Promise.resolve(amend(typeof data === "string" ? data : new Uint8Array(data as ArrayBuffer))).then((body) => {
                succeed(body, final, details);
              });
            },
          });
        },
        answer: (data, began) => {
          const now = performance.now();
          Object.assign(this.stats, { loaded: data.length, total: data.length, loading: { start: began ?? now, first: began ?? now, end: now } });
          queueMicrotask(() => {
            succeed(data, context.url, null);
          });
        },
        abort: () => {
          this.abort();
        },
      };
      this.pending = { load, callbacks };
      take(load, context);
    }

    abort(): void {
      const callbacks = this.giveUp();
      this.inner.abort();
      if (!callbacks || !this.context) return;
      this.stats.aborted = true;
      callbacks.onAbort?.(this.stats, this.context, null);
    }

    destroy(): void {
      this.giveUp();
      this.inner.destroy();
    }

    getCacheAge(): number | null {
      return this.inner.getCacheAge?.() ?? null;
    }

    getResponseHeader(name: string): string | null {
      return this.inner.getResponseHeader?.(name) ?? null;
    }

    private giveUp(): LoaderCallbacks<Context> | undefined {
      const { pending } = this;
      this.pending = undefined;
      pending?.load.onAbort?.();
      return pending?.callbacks;
    }
  };
}

/** Has hls.js hand over its loads of master playlists and of segments. */
export function installLoaders(config: HlsConfig, master: (load: Load<string>) => void, segment: (load: Load) => void): void {
  const Playlists = (config.pLoader ?? config.loader) as LoaderClass<PlaylistLoaderContext>;
  const Fragments = (config.fLoader ?? config.loader) as LoaderClass<FragmentLoaderContext>;
  config.pLoader = intercept(Playlists, (load, { type }) => {
    if ((type as string) === "manifest") master(load as Load<string>);
    else load.fetch(load.url);
  });
  config.fLoader = intercept(Fragments, (load) => {
    segment(load as Load);
  });
}
