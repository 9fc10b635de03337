package children

import (
	"net/url"
	"testing"

	"sigs.k8s.io/yaml"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

func fingerprintOf(t *testing.T, text string) string {
	t.Helper()
	spec := shoalv1.VideoChannelSpec{Ladder: shoalv1.Ladder{Codec: shoalv1.H264, MaxHeight: 1080}}
	if err := yaml.UnmarshalStrict([]byte(text), &spec); err != nil {
		t.Fatal(err)
	}
	return Fingerprint(spec)
}

// If this fails, an upgrade would encode every user's library again.
func TestFingerprintsAreFrozen(t *testing.T) {
	for spec, want := range map[string]string{
		`source: {url: "https://a.test/b.mp4?v=1"}`:                           "599468a75f974cb45cdb3f5319ab0e16",
		`source: {s3: {endpoint: "http://s3.test", bucket: raw, key: b.mp4}}`: "2d6112aa6dece3473c5b375f219fdf3b",
		`source: {live: {}}`: "365746eec89e721401f9f8504c325f21",
		`{source: {volume: {claimName: a, path: b.mp4}},
		  ladder: {codec: VP9SVC, renditions: [{height: 720, bitrate: 2M}, {height: 360}]}}`: "e75044de366f3a30d16a5435f4c9b789",
	} {
		if got := fingerprintOf(t, spec); got != want {
			t.Errorf("%s: got %s, want %s", spec, got, want)
		}
	}
}

func TestFingerprintChangesOnlyWithTheVideo(t *testing.T) {
	// The specs of one row ask for the same video, and those of two rows do not.
	videos := [][]string{
		{
			`source: {url: "https://a.test/b"}`,
			`source: {url: "https://me:p@ss@a.test/b", headersSecretRef: {name: c}}`,
			`source: {url: "https://a.test/b?X-Amz-Credential=1&X-Amz-Date=2&X-Amz-Signature=3"}`,
			`source: {url: "https://a.test/b?X-Goog-Credential=1&X-Goog-Expires=2&X-Goog-Signature=3"}`,
			`source: {url: "https://a.test/b?Expires=1&Signature=2&Key-Pair-Id=3"}`,
			`{source: {url: "https://a.test/b?sv=1&se=2&sig=3"}, swarmRef: {name: other}}`,
		},
		{`source: {url: "https://a.test/b?versionId=1"}`, `source: {url: "https://a.test/b?X-Amz-Credential=1&versionId=1&X-Amz-Signature=3"}`},
		{`source: {url: "https://a.test/b?se=2"}`},
		{`source: {url: "https://a.test/b#v2"}`},
		{`source: {url: "https://a.test/c@a.test/b"}`},
		{`{source: {url: "https://a.test/b"}, ladder: {maxHeight: 720}}`},
		{`{source: {url: "https://a.test/b"}, ladder: {codec: VP9SVC}}`},
		{
			`{source: {url: "https://a.test/b"}, ladder: {renditions: [{height: 360}, {height: 720, bitrate: 2M}]}}`,
			`{source: {url: "https://a.test/b"}, ladder: {maxHeight: 16, renditions: [{height: 720, bitrate: 2000k}, {height: 360}]}}`,
		},
		{`source: {volume: {claimName: a, path: b}}`, `source: {volume: {claimName: a, path: /./b}}`},
		{`source: {live: {}}`, `{source: {live: {url: "rtmp://a.test/b/key", delay: 5s, rewind: 1h, keepRecordings: 1}}, number: 2}`},
		{`source: {live: {multipleDescriptions: true}}`},
		{`{source: {live: {}}, ladder: {maxHeight: 720}}`},
		{`source: {volume: {claimName: c, path: b}}`},
		{`source: {s3: {bucket: a, key: b}}`, `source: {s3: {bucket: a, key: b, region: c, addressing: Path, secretRef: {name: d}}}`},
		{`source: {s3: {bucket: a, key: b, endpoint: "http://c.test"}}`},
	}
	seen := map[string]string{}
	for _, specs := range videos {
		want := fingerprintOf(t, specs[0])
		if other, taken := seen[want]; taken {
			t.Errorf("%s has the fingerprint of %s", specs[0], other)
		}
		seen[want] = specs[0]
		for _, spec := range specs[1:] {
			if fingerprintOf(t, spec) != want {
				t.Errorf("%s differs from %s", spec, specs[0])
			}
		}
	}
}

func FuzzWithoutCredentials(f *testing.F) {
	f.Add("me", "p@ss/?#", "b.mp4?sv=1&sig=2#c")
	f.Fuzz(func(t *testing.T, user, password, rest string) {
		with := withoutCredentials("https://" + url.UserPassword(user, password).String() + "@a.test/" + rest)
		if without := withoutCredentials("https://a.test/" + rest); with != without {
			t.Errorf("got %q, want %q", with, without)
		}
	})
}
