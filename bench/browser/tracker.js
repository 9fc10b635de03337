// The tracker that p2p-media-loader needs, on loopback. It prints its URL, and ends with its standard input.
import Server from "bittorrent-tracker/server";

const server = new Server({ udp: false, http: false, ws: true, stats: false });
server.listen(0, "127.0.0.1", () => console.log(`ws://127.0.0.1:${server.ws.address().port}`));
process.stdin.on("end", () => process.exit()).resume();
