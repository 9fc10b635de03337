// Drives Chromium for internal/chromium: one JSON request a line on standard input, one answer a line on standard output.
import { execFileSync } from "node:child_process";
import { connect, createServer } from "node:net";
import { createInterface } from "node:readline";
import { type BrowserContextOptions, chromium, type Page } from "playwright-core";

function findChromium(): string {
  try {
    return execFileSync("sh", ["-c", "command -v chromium || command -v chromium-browser || command -v google-chrome"], {
      encoding: "utf8",
    }).trim();
  } catch {
    throw new Error("Chromium is not on the PATH: install Debian's chromium package");
  }
}

const browser = await chromium.launch({
  executablePath: findChromium(),
  args: [
    "--autoplay-policy=no-user-gesture-required",
    // Each window would otherwise spend seconds of processor time on an address bar that nobody sees.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,WebUIReloadButton,HttpsUpgrades,MediaRouter",
    "--allow-loopback-in-peer-connection",
    // A name under .test is on loopback, but is not a secure context.
    "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ],
});

interface Tab {
  page: Page;
  requests: string[];
  errors: string[];
}

const tabs: Tab[] = [];

async function open(options: BrowserContextOptions, script: string): Promise<number> {
  // Chromium offers loopback candidates only to a page that may use the camera.
  const page = await browser.newPage({ locale: "en", permissions: ["camera", "microphone"], ...options });
  const tab: Tab = { page, requests: [], errors: [] };
  page.setDefaultTimeout(120_000);
  page.on("request", (request) => tab.requests.push(request.url()));
  page.on("pageerror", (error) => tab.errors.push(error.message));
  page.on("console", (message) => {
    if (message.type() === "error") tab.errors.push(message.text());
  });
  if (script) await page.addInitScript(script);
  return tabs.push(tab) - 1;
}

async function memory(page: Page): Promise<object> {
  const session = await page.context().newCDPSession(page);
  await session.send("HeapProfiler.collectGarbage");
  const { result } = await session.send("Runtime.evaluate", { expression: "RTCPeerConnection.prototype" });
  const { objects } = await session.send("Runtime.queryObjects", { prototypeObjectId: result.objectId ?? "" });
  const counted = await session.send("Runtime.callFunctionOn", {
    objectId: objects.objectId,
    functionDeclaration: "function () { return this.length }",
  });
  const { usedSize } = await session.send("Runtime.getHeapUsage");
  await session.detach();
  return { heap: usedSize, connections: counted.result.value as unknown };
}

/** Listens on loopback, and passes each connection to a Unix socket. Resolves to the port. */
function bridge(path: string): Promise<number> {
  const server = createServer((near) => {
    const far = connect(path).on("error", () => near.destroy());
    near.on("error", () => far.destroy()).pipe(far).pipe(near);
  });
  return new Promise((resolve) => {
    server.listen(0, "127.0.0.1", () => {
      resolve((server.address() as { port: number }).port);
    });
  });
}

interface Request {
  id: number;
  action: string;
  tab: number;
  text: string;
  options: object;
}

async function act({ action, tab, text, options }: Request): Promise<unknown> {
  if (action === "open") return open(options, text);
  if (action === "bridge") return bridge(text);
  const { page, requests, errors } = tabs[tab] as Tab;
  const actions: Record<string, () => unknown> = {
    visit: () => page.goto(text).then(() => null),
    evaluate: () => page.frames().at(-1)?.evaluate(text),
    click: async () => {
      const target = page.frames().at(-1)?.locator(text);
      await target?.hover({ force: true }); // The player hides its controls until the pointer moves.
      await target?.click();
    },
    choose: () => page.frames().at(-1)?.selectOption(text, options),
    press: () => page.keyboard.press(text),
    screenshot: () => page.screenshot({ path: text }).then(() => null),
    requests: () => requests,
    errors: () => errors,
    memory: () => memory(page),
    close: () => page.close(),
  };
  return (actions[action] as () => unknown)();
}

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line) as Request;
  void act(request)
    .then(
      (result) => ({ result }),
      (error: unknown) => ({ error: String(error) }),
    )
    .then((answer) => {
      console.log(JSON.stringify({ id: request.id, ...answer }));
    });
}
await browser.close();
process.exit();
