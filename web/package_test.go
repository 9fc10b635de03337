package web_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/version"
)

const consumer = `import Hls from "hls.js";
import { attachShoal, type Status } from "@shoalvideo/hlsjs";

const hls = new Hls();
const shoal = attachShoal(hls, { quality: { height: 90 } });
shoal.addEventListener("change", () => Object.assign(window, { state: shoal.status satisfies Status }));
// @ts-expect-error The types are not "any".
export const wrong = () => (shoal.sharing = "yes");
hls.loadSource(%q + location.hash.slice(1) + "/index.m3u8");
hls.attachMedia(document.querySelector("video")!);
`

// usePackage unpacks the tarball into a project, checks that against its types, bundles it and plays.
func usePackage(sc *scene) {
	project := sc.t.TempDir()
	web, err := filepath.Abs(".")
	sc.Expect(err).NotTo(HaveOccurred())
	source := fmt.Sprintf(consumer, sc.base+"/channels/")
	sc.Expect(os.WriteFile(filepath.Join(project, "app.ts"), []byte(source), 0o600)).To(Succeed())
	build := exec.CommandContext(sc.t.Context(), "sh", "-ec", `
		PATH=$0/node_modules/.bin:$PATH
		(cd "$0" && npm run --silent --no-update-notifier package -- --pack-destination "$OLDPWD")
		mkdir -p node_modules/@shoalvideo/hlsjs
		tar -xzf shoalvideo-hlsjs-*.tgz -C node_modules/@shoalvideo/hlsjs --strip-components 1
		ln -s "$0/node_modules/hls.js" node_modules/
		tsc --strict --noEmit --skipLibCheck --module preserve --target es2022 app.ts
		esbuild app.ts --bundle --format=esm --log-level=warning --outfile=app.js
		cp node_modules/@shoalvideo/hlsjs/dist/*.wasm .`, web)
	build.Dir = project
	output, err := build.CombinedOutput()
	sc.Expect(err).NotTo(HaveOccurred(), string(output))

	var described struct{ Version string }
	data, err := os.ReadFile("package/package.json")
	sc.Expect(err).NotTo(HaveOccurred())
	sc.Expect(json.Unmarshal(data, &described)).To(Succeed())
	sc.Expect(described.Version).To(Equal(version.Version))

	sc.site.Handle("/app/", http.StripPrefix("/app/", http.FileServer(http.Dir(project))))
	page := sc.sitePage(`<link rel="icon" href="data:,"><video id="video" autoplay></video><script type="module" src="/app/app.js"></script>`)
	for channel, module := range map[string]string{"h264": "engine.wasm", "described": "live.wasm"} {
		v := sc.visit(page+"#"+channel, chromium.Device{})
		v.await("window.state?.engine === 'running'")
		v.awaitFrames()
		v.check("video.videoHeight === 90")
		sc.Expect(v.requests("/assets/")).To(BeEmpty())
		sc.Expect(v.requests(".wasm")).To(ConsistOf(HaveSuffix("/app/" + module)))
		v.expectClean()
	}
}
