// Plays a channel's page to its end in Chromium, in the last language and with the first
// subtitles, and prints what a viewer saw as JSON. player_test.go judges it.
import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

const [url] = process.argv.slice(2);
if (!url) throw new Error("usage: npm run watch-page URL");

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
  args: ["--autoplay-policy=no-user-gesture-required", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});
try {
  const page = await browser.newPage({ locale: "en" });
  page.setDefaultTimeout(120_000);
  const requests: string[] = [];
  const errors: string[] = [];
  page.on("request", (request) => requests.push(request.url()));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => {
    if (message.type() === "error") errors.push(message.text());
  });

  await page.goto(url);
  const problem = page.locator("#problem");
  const settled = (goal: "ready" | "ended") =>
    page.waitForFunction((goal) => {
      const video = document.querySelector("video");
      return !document.getElementById("problem")?.hidden || (goal === "ready" ? video?.readyState : video?.ended);
    }, goal);

  await settled("ready");
  const languages = await page.locator("#audio-choice:not([hidden]) option").allTextContents();
  if (languages.length > 0) await page.locator("#audio").selectOption({ index: languages.length - 1 });
  await page.locator("video").evaluate((video: HTMLVideoElement) => {
    if (video.textTracks[0]) video.textTracks[0].mode = "showing";
    video.play().catch(() => undefined); // The page says why.
  });
  await settled("ended");

  const played = await page.locator("video").evaluate((video: HTMLVideoElement) => ({
    seconds: video.currentTime,
    width: video.videoWidth,
    cues: [...(video.textTracks[0]?.cues ?? [])].map((cue) => `${cue.startTime.toFixed(1)} ${(cue as VTTCue).text}`),
  }));
  console.log(JSON.stringify({ ...played, languages, requests, errors, problem: await problem.textContent() }));
} finally {
  await browser.close();
}
