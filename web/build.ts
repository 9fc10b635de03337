// Builds what package web embeds, in assets/, and the npm package, in package/dist/.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

const pluginPath = "src/plugin/index.ts";
const sha256 = (data: Uint8Array) => createHash("sha256").update(data);

/** Stores an asset compressed, and returns the version by which package web knows it. */
function embed(name: string, data: Uint8Array): string {
  const compressed = gzipSync(data, { level: 9, memLevel: 7 });
  writeFileSync(`assets/${name}.gz`, compressed);
  return sha256(compressed).digest("hex").slice(0, 16);
}

/** Builds the WebAssembly module of a Go command, and returns how the plug-in is to ask a Swarm for it. */
function compile(name: string, command: string): { integrity: string; query: string } {
  const path = `package/dist/${name}.wasm`;
  // Without inlining, the download is 6% smaller.
  const flags = ["-trimpath", "-buildvcs=false", "-buildmode=c-shared", "-gcflags=all=-l", "-ldflags=-s -w"];
  execFileSync("go", ["build", ...flags, "-o", path, command], {
    env: { ...process.env, GOOS: "wasip1", GOARCH: "wasm", CGO_ENABLED: "0" },
    stdio: "inherit",
  });
  const module = readFileSync(path);
  return { integrity: `sha256-${sha256(module).digest("base64")}`, query: `?v=${embed(`${name}.wasm`, module)}` };
}

mkdirSync("package/dist", { recursive: true });
const modules = { engine: compile("engine", "./engine"), live: compile("live", "./engine/live"), modes: compile("modes", "./engine/modes") };

/** A script that a Swarm serves is minified, and names the modules' versions. */
function bundle(entry: string, served: boolean): Uint8Array {
  const define = { MODULES: JSON.stringify(modules, (key, value: unknown) => (key === "query" && !served ? "" : value)) };
  const [output] = buildSync({ entryPoints: [entry], bundle: true, format: "esm", target: "es2020", minify: served, define, write: false }).outputFiles;
  if (!output) throw new Error(`${entry} gave no output`);
  return output.contents;
}

// One that an earlier release built would be embedded beside its compressed successor.
rmSync("assets/player.js", { force: true });
embed("player.js", bundle("src/player/main.ts", true));
embed("dashboard.js", bundle("src/dashboard/main.ts", true));
embed("shoal.js", bundle(pluginPath, true));
writeFileSync("package/dist/index.js", bundle(pluginPath, false));
copyFileSync("../LICENSE", "package/LICENSE");
