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
  /**
   * Loads a URL as hls.js would have, and passes the body through amend. The outcome waits for needless,
   * and if that is true it is dropped, and the load is still to be settled.
   */
  fetch(url: string, amend?: (data: Data) => Data | Promise<Data>, needless?: Promise<boolean>): void;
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
        fetch: (url, amend, needless) => {
          if (!amend) {
            this.pending = undefined;
            this.inner.load(context, config, callbacks);
            return;
          }
          const ifNeeded =
            <Outcome extends unknown[]>(settle: (...outcome: Outcome) => void) =>
            (...outcome: Outcome) => {
              void Promise.resolve(needless).then((dropped) => {
                if (!dropped && this.pending) settle(...outcome);
              });
            };
          this.inner.load({ ...context, url }, config, {
            onError: ifNeeded(callbacks.onError),
            onTimeout: ifNeeded(callbacks.onTimeout),
            onSuccess: ifNeeded(({ data, url: final }, _stats, _context, details) => {
              void Promise.resolve(amend(typeof data === "string" ? data : new Uint8Array(data as ArrayBuffer))).then((body) => {
                succeed(body, final, details);
              });
            }),
          });
        },
        answer: (data, began) => {
          const now = performance.now();
          Object.assign(this.stats, { loaded: data.length, total: data.length, loading: { start: began ?? now, first: began ?? now, end: now } });
          queueMicrotask(() => {
            succeed(data, new URL(context.url, location.href).href, null);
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

interface Takers {
  master: (load: Load<string>) => void;
  media: (load: Load<string>) => void;
  segment: (load: Load) => void;
}

/** Has hls.js hand over its loads of playlists and of segments. */
export function installLoaders(config: HlsConfig, { master, media, segment }: Takers): void {
  const Playlists = (config.pLoader ?? config.loader) as LoaderClass<PlaylistLoaderContext>;
  const Fragments = (config.fLoader ?? config.loader) as LoaderClass<FragmentLoaderContext>;
  config.pLoader = intercept(Playlists, (load, { type }) => {
    ((type as string) === "manifest" ? master : media)(load as Load<string>);
  });
  config.fLoader = intercept(Fragments, (load) => {
    segment(load as Load);
  });
}
