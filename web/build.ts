// Builds what package web embeds, in assets/, and the npm package, in package/dist/.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

const enginePath = "package/dist/engine.wasm";
const pluginPath = "src/plugin/index.ts";
const sha256 = (data: Uint8Array) => createHash("sha256").update(data);

/** Stores an asset compressed, and returns the version by which package web knows it. */
function embed(name: string, data: Uint8Array): string {
  const compressed = gzipSync(data, { level: 9, memLevel: 7 });
  writeFileSync(`assets/${name}.gz`, compressed);
  return sha256(compressed).digest("hex").slice(0, 16);
}

mkdirSync("package/dist", { recursive: true });
// Without inlining, the download is 6% smaller.
const flags = ["-trimpath", "-buildvcs=false", "-buildmode=c-shared", "-gcflags=all=-l", "-ldflags=-s -w"];
execFileSync("go", ["build", ...flags, "-o", enginePath, "./engine"], {
  env: { ...process.env, GOOS: "wasip1", GOARCH: "wasm", CGO_ENABLED: "0" },
  stdio: "inherit",
});
const engine = readFileSync(enginePath);
const served = `?v=${embed("engine.wasm", engine)}`;

function bundle(entry: string, engineQuery: string, minify: boolean): Uint8Array {
  const integrity = `sha256-${sha256(engine).digest("base64")}`;
  const define = { ENGINE_INTEGRITY: JSON.stringify(integrity), ENGINE_QUERY: JSON.stringify(engineQuery) };
  const [output] = buildSync({ entryPoints: [entry], bundle: true, format: "esm", target: "es2020", minify, define, write: false }).outputFiles;
  if (!output) throw new Error(`${entry} gave no output`);
  return output.contents;
}

// One that an earlier release built would be embedded beside its compressed successor.
rmSync("assets/player.js", { force: true });
embed("player.js", bundle("src/player/main.ts", served, true));
embed("dashboard.js", bundle("src/dashboard/main.ts", "", true));
embed("shoal.js", bundle(pluginPath, served, true));
writeFileSync("package/dist/index.js", bundle(pluginPath, "", false));
copyFileSync("../LICENSE", "package/LICENSE");
