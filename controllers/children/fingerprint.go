package children

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// Fingerprint names the video that a spec asks for. A store that holds it is not written
// again, so it must never change between releases: a new field may add a line only when
// it is not at its default. Credentials are left out, since they rotate and manifests are public.
func Fingerprint(spec shoalv1.VideoChannelSpec) string {
	var text strings.Builder
	switch source := spec.Source; {
	case source.Live != nil:
		// Not the URL: another one is another publisher of the same stream.
		fmt.Fprintf(&text, "live descriptions=%t\n", source.Live.MultipleDescriptions)
	case source.S3 != nil:
		fmt.Fprintf(&text, "s3 %q %q %q\n", strings.TrimRight(source.S3.Endpoint, "/"), source.S3.Bucket.Bucket, source.S3.Key)
	case source.Volume != nil:
		fmt.Fprintf(&text, "volume %q %q\n", source.Volume.ClaimName, path.Join("/", source.Volume.Path))
	default:
		fmt.Fprintf(&text, "url %q\n", withoutCredentials(source.URL))
	}

	fmt.Fprintf(&text, "codec %s\n", spec.Ladder.Codec)
	if len(spec.Ladder.Renditions) == 0 {
		fmt.Fprintf(&text, "maxHeight %d\n", spec.Ladder.MaxHeight)
	}
	for _, rendition := range renditions(spec.Ladder) {
		fmt.Fprintf(&text, "rendition %s\n", rendition)
	}
	return digest(text.String())[:32]
}

// renditions lists each as HEIGHT or HEIGHT:RATE, the lowest first.
func renditions(ladder shoalv1.Ladder) []string {
	var list []string
	for _, rendition := range slices.SortedFunc(slices.Values(ladder.Renditions), func(a, b shoalv1.Rendition) int {
		return cmp.Compare(a.Height, b.Height)
	}) {
		text := fmt.Sprint(rendition.Height)
		if rendition.Bitrate != nil {
			text += ":" + number(rendition.Bitrate)
		}
		list = append(list, text)
	}
	return list
}

// signatures gives, for the parameters that mark a signed URL, the others that belong to the
// signature. Any parameter not listed may choose the video, so it counts.
var signatures = map[[2]string][]string{
	{"X-Amz-Signature", "X-Amz-Credential"}:   {"X-Amz-Algorithm", "X-Amz-Date", "X-Amz-Expires", "X-Amz-SignedHeaders", "X-Amz-Security-Token"},
	{"X-Goog-Signature", "X-Goog-Credential"}: {"X-Goog-Algorithm", "X-Goog-Date", "X-Goog-Expires", "X-Goog-SignedHeaders"},
	{"Signature", "Key-Pair-Id"}:              {"Expires", "Policy"},
	{"sig", "sv"}:                             {"sp", "st", "se", "sr", "spr", "sip", "si", "ss", "srt", "skoid", "sktid", "skt", "ske", "sks", "skv"},
}

func withoutCredentials(address string) string {
	// By hand, so that what net/url accepts in a given release cannot change a fingerprint.
	address, fragment, _ := strings.Cut(address, "#")
	address, rawQuery, _ := strings.Cut(address, "?")
	scheme, address, _ := strings.Cut(address, "://")
	authority, file, _ := strings.Cut(address, "/")
	authority = authority[strings.LastIndex(authority, "@")+1:]

	parameters := strings.Split(rawQuery, "&")
	for marks, others := range signatures {
		if slices.ContainsFunc(parameters, named(marks[0])) && slices.ContainsFunc(parameters, named(marks[1])) {
			parameters = slices.DeleteFunc(parameters, named(slices.Concat(marks[:], others)...))
		}
	}
	return scheme + "://" + authority + "/" + file + "?" + strings.Join(parameters, "&") + "#" + fragment
}

func named(names ...string) func(parameter string) bool {
	return func(parameter string) bool {
		name, _, _ := strings.Cut(parameter, "=")
		return slices.Contains(names, name)
	}
}
