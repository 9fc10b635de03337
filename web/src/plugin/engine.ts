// Loads a WebAssembly module and passes messages to and from it. internal/browser/messages.go lists them.

import type { Options } from "./api.js";
import type { Router } from "./router.js";

export type Bytes = Uint8Array<ArrayBuffer>;

export interface Command {
  kind: string;
  id: number;
  data: Bytes;
}

/** Gives the engine an event. Data that is neither bytes nor text goes as JSON. */
export type Tell = (kind: string, id?: number, data?: Bytes | string | object) => void;

interface Exports {
  memory: WebAssembly.Memory;
  _initialize(): void;
  reserve(size: number): number;
  handle(milliseconds: number, id: number): void;
}

/** The build fills this in. */
declare const MODULES: Record<ModuleName, { integrity: string; query: string }>;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

export const text = (data: Bytes): string => decoder.decode(data);
export const reason = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export function join(parts: Bytes[]): Bytes {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export type ModuleName = "engine" | "live" | "modes";

const compiled = new Map<ModuleName, Promise<WebAssembly.Module>>();

function chosenURL(name: ModuleName, { engineURL, liveEngineURL }: Options): string | URL | undefined {
  if (name === "engine") return engineURL;
  if (name === "live" && liveEngineURL) return liveEngineURL;
  return engineURL && new URL(`${name}.wasm`, new URL(engineURL, document.baseURI));
}

async function compile(name: ModuleName, options: Options, router: Router | undefined): Promise<WebAssembly.Module> {
  const { integrity, query } = MODULES[name];
  const chosen = chosenURL(name, options);
  // The hash keeps out the engine of another release, whose messages may differ.
  const init: RequestInit = { integrity, priority: "low" };
  // A router holds the Swarm's assets, and spares the site's link this download.
  const near = !chosen && query ? await router?.get(`assets/${name}.wasm${query}`, undefined, init) : undefined;
  // Bundlers know this form, and copy the files.
  const beside = {
    engine: () => new URL("./engine.wasm", import.meta.url),
    live: () => new URL("./live.wasm", import.meta.url),
    modes: () => new URL("./modes.wasm", import.meta.url),
  }[name];
  return WebAssembly.compile(near ?? (await (await fetch(chosen ?? beside().href + query, init)).arrayBuffer()));
}

export class Engine {
  private exports!: Exports;
  private commands: Command[] = [];
  private epoch = 0;
  /** What Go's runtime printed, which it does only when it crashes. */
  private lastWords = "";

  /** A module is compiled once for the page. Each Engine has a memory of its own, which goes with it. */
  static async load(name: ModuleName, options: Options, router?: Router): Promise<Engine> {
    const compiling = compiled.get(name) ?? compile(name, options, router);
    compiled.set(name, compiling);
    const module = await compiling.catch((error: unknown) => {
      compiled.delete(name);
      throw error;
    });
    const engine = new Engine();
    const instance = await WebAssembly.instantiate(module, engine.imports(module));
    engine.exports = instance.exports as unknown as Exports;
    engine.exports._initialize();
    engine.epoch = performance.now();
    return engine;
  }

  handle(kind: string, id = 0, data: Bytes | string | object = ""): Command[] {
    const head = encoder.encode(`${kind}\n`);
    const body = data instanceof Uint8Array ? data : encoder.encode(typeof data === "string" ? data : JSON.stringify(data));
    this.commands = [];
    try {
      const size = head.length + body.length;
      const input = this.bytes(this.exports.reserve(size), size);
      input.set(head);
      input.set(body, head.length);
      this.exports.handle(performance.now() - this.epoch, id);
    } catch (error) {
      throw new Error(this.lastWords.split("\n")[0] || reason(error), { cause: error });
    }
    return this.commands;
  }

  private bytes(at: number, size: number): Bytes {
    return new Uint8Array(this.exports.memory.buffer, at >>> 0, size);
  }

  /** Go's runtime needs a clock and random numbers from WASI. It is told that there is nothing else. */
  private imports(module: WebAssembly.Module): WebAssembly.Imports {
    const [success, badDescriptor] = [0, 8];
    const view = () => new DataView(this.exports.memory.buffer);
    const none = (count: number, size: number) => {
      view().setUint32(count, 0);
      view().setUint32(size, 0);
      return success;
    };
    const wasi: WebAssembly.ModuleImports = {
      args_sizes_get: none,
      environ_sizes_get: none,
      sched_yield: () => success,
      poll_oneoff: (_in: number, _out: number, _count: number, events: number) => none(events, events),
      clock_time_get: (_clock: number, _precision: bigint, at: number) => {
        view().setBigUint64(at, BigInt(Math.ceil(performance.now() * 1e6)), true);
        return success;
      },
      random_get: (at: number, size: number) => {
        crypto.getRandomValues(this.bytes(at, size));
        return success;
      },
      fd_write: (_descriptor: number, vector: number, _count: number, written: number) => {
        const size = view().getUint32(vector + 4, true);
        this.lastWords += text(this.bytes(view().getUint32(vector, true), size));
        view().setUint32(written, size, true);
        return success;
      },
      proc_exit: () => {
        throw new Error("it has exited");
      },
    };
    for (const { name } of WebAssembly.Module.imports(module)) wasi[name] ??= () => badDescriptor;
    const command = (kind: number, kindSize: number, id: number, data: number, size: number) => {
      this.commands.push({ kind: text(this.bytes(kind, kindSize)), id, data: this.bytes(data, size).slice() });
    };
    return { wasi_snapshot_preview1: wasi, shoal: { command } };
  }
}
