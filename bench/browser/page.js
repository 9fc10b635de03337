// The benchmark's page. It plays one channel with one of three players, all on the same build of hls.js.
import Hls from "./hls.js";

const query = Object.fromEntries(new URLSearchParams(location.search));
const [buffer, height] = [Number(query.buffer), Number(query.height)];
const video = document.querySelector("video");
const config = { maxBufferLength: buffer, maxMaxBufferLength: buffer };

/** Has hls.js play one rendition from the start. */
function pinned(hls) {
  hls.on(Hls.Events.MANIFEST_PARSED, (_, { levels }) => {
    hls.startLevel = hls.loadLevel = levels.findIndex((level) => level.height === height);
    hls.startLoad();
  });
  return hls;
}

// Each loads its scripts, and returns how to make its player.
const players = {
  hls: () => () => pinned(new Hls({ ...config, autoStartLoad: false })),

  async p2pml() {
    const { HlsJsP2PEngine } = await import("./p2pml.js");
    const core = {
      // The defaults name public trackers and STUN servers, and fetch the whole title.
      announceTrackers: [query.tracker],
      rtcConfig: { iceServers: [] },
      highDemandTimeWindow: Number(query.highDemand),
      httpDownloadTimeWindow: buffer,
      p2pDownloadTimeWindow: buffer,
    };
    const Player = HlsJsP2PEngine.injectMixin(Hls);
    // It sets hls.js's own buffer to its window of high demand, as it does for its users.
    return () => pinned(new Player({ autoStartLoad: false, p2p: { core } }));
  },

  async shoal() {
    const { attachShoal } = await import("/assets/shoal.js");
    return () => {
      const hls = new Hls(config);
      attachShoal(hls, { quality: { height }, bufferSeconds: buffer, prefetchSeconds: 0 });
      return hls;
    };
  },
};

const make = await players[query.player]();

/** Plays to the end, and resolves to what the viewer saw. */
window.watch = () =>
  new Promise((resolve, reject) => {
    const seen = { startup: 0, stalls: 0, heights: [] };
    const began = performance.now();
    video.requestVideoFrameCallback(() => (seen.startup = (performance.now() - began) / 1000));
    video.addEventListener("playing", () => (video.onwaiting = () => seen.stalls++));
    video.onresize = () => seen.heights.push(video.videoHeight);
    video.onended = () => resolve({ ...seen, frames: video.getVideoPlaybackQuality().totalVideoFrames });
    const hls = make();
    hls.on(Hls.Events.ERROR, (_, { fatal, details }) => fatal && reject(new Error(details)));
    hls.loadSource(query.source);
    hls.attachMedia(video);
    video.play().catch(reject);
  });
