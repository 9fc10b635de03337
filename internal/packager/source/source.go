// Package source opens a video by its path or URL, and offers it to ffmpeg in a way that
// lets ffmpeg read nothing else.
//
// ffmpeg never sees a remote address or a credential. It reads a plain local file itself,
// and everything else from a gateway on loopback that serves only the source's own objects.
package source

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/store/s3"
	"github.com/shoalvideo/shoal/internal/units"
)

// MaxSize limits a source file, or the sum of a playlist's segments.
const MaxSize = units.Size(1 << 40)

// Demuxers that read nothing but their input. Those that follow references, such as concat,
// dash and image2, are left out; hls is allowed only on playlists that the gateway wrote.
const plainFormats = "mov,matroska,mpegts,mpeg,avi,flv,live_flv,asf,mxf,ogg,nut,dv,wtv,rm,ivf,gif,apng,yuv4mpegpipe," +
	"h264,hevc,m4v,mpegvideo,mp3,aac,loas,ac3,eac3,dts,flac,wav,w64,aiff,caf,au,amr,ape,wv"

// Options says how to reach a source.
type Options struct {
	// Header is sent to the host of an http(s) source, and to no other.
	Header http.Header
	S3     s3.Options
}

// Source is an open video. It must be closed.
type Source struct {
	// Subtitles are those that a playlist keeps apart from its video.
	Subtitles []Subtitle

	origin  origin
	main    *object
	gateway *gateway
	input   []string
}

// origin is a place that objects come from.
type origin interface {
	open(ctx context.Context, address *url.URL) (*object, error)
	// resolve finds what a playlist names, and refuses what it may not name.
	resolve(playlist *url.URL, reference string) (*url.URL, error)
}

// Open checks that a source is there, whole, and could be a video. If reading it fails later,
// failed is called before ffmpeg notices, since ffmpeg may take that for the end.
func Open(ctx context.Context, location string, opts Options, failed func(error)) (*Source, error) {
	from, address, err := locate(ctx, location, opts)
	if err != nil {
		return nil, err
	}
	main, err := from.open(ctx, address)
	if err != nil {
		return nil, err
	}
	s := &Source{origin: from, main: main}
	if err := s.prepare(ctx, failed); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Input returns the ffmpeg or ffprobe arguments that read the source.
func (s *Source) Input() []string { return s.input }

// Close stops the gateway and frees any scratch space.
func (s *Source) Close() {
	if s.gateway != nil {
		s.gateway.close()
	}
	s.main.close()
}

func (s *Source) prepare(ctx context.Context, failed func(error)) error {
	content := s.main.reader(ctx)
	defer content.Close()
	head, err := readHead(content, s.main.size)
	if err != nil {
		return err
	}

	playlist := isPlaylist(head)
	if !playlist {
		if err := refuseText(head); err != nil {
			return err
		}
		if err := checkWhole(content, head, s.main.size); err != nil {
			return err
		}
		if s.main.path != "" {
			s.input = inputArgs("file", plainFormats, "file:"+s.main.path)
			return nil
		}
	}

	if s.gateway, err = startGateway(ctx, failed); err != nil {
		return err
	}
	if !playlist {
		served := s.gateway.add(extension(s.main.address), func(ctx context.Context) (io.ReadSeekCloser, error) {
			return s.main.reader(ctx), nil
		})
		s.input = inputArgs("http,tcp", plainFormats, served)
		return nil
	}
	named := &segments{source: s, urls: map[string]string{}}
	served, err := s.servePlaylist(ctx, io.MultiReader(bytes.NewReader(head), content), named.addPlaylist)
	s.input = playlistArgs(served)
	return err
}

func isPlaylist(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimPrefix(head, byteOrderMark), []byte("#EXTM3U"))
}

func playlistArgs(served string) []string {
	return inputArgs("http,tcp,crypto", plainFormats+",hls", served)
}

func readHead(content io.Reader, size int64) ([]byte, error) {
	head := make([]byte, min(size, 1024))
	_, err := io.ReadFull(content, head)
	return head, err
}

func inputArgs(protocols, formats, address string) []string {
	return []string{"-protocol_whitelist", protocols, "-format_whitelist", formats, "-i", address}
}

func refuseText(head []byte) error {
	switch kind := http.DetectContentType(head); {
	case len(head) == 0:
		return fault.Permanentf("the file is empty")
	case strings.HasPrefix(kind, "text/html"):
		return fault.Permanentf("not a video but an HTML page")
	case bytes.HasPrefix(head, []byte("ffconcat")):
		return fault.Permanentf("not a video but a list of files to concatenate, which a source may not name")
	case strings.HasPrefix(kind, "text/") && !bytes.HasPrefix(head, []byte("YUV4MPEG2")) && !bytes.HasPrefix(head, []byte("#!AMR")):
		return fault.Permanentf("not a video but text")
	}
	return nil
}

var (
	// A URL with a slash too few is still not a path, and may hold a password.
	looksLikeURL  = regexp.MustCompile(`^\s*([a-zA-Z][a-zA-Z0-9+.-]*://|(?i:https?|s3):/)`)
	safeExtension = regexp.MustCompile(`^\.[a-z0-9]{1,4}$`)
	errBadURL     = fault.Permanentf("the URL is not valid: it needs a host, and special characters in it must be percent-encoded")
)

// IsURL tells a URL from a path.
func IsURL(location string) bool { return looksLikeURL.MatchString(location) }

// ParseURL never quotes the URL in an error, as url.Parse does.
func ParseURL(location string) (*url.URL, error) {
	address, err := url.Parse(strings.TrimSpace(location))
	if err != nil || address.Host == "" && address.Scheme != "file" {
		return nil, errBadURL
	}
	return address, nil
}

func locate(ctx context.Context, location string, opts Options) (origin, *url.URL, error) {
	if location == "" {
		return nil, nil, fault.Permanentf("no source is given")
	}
	if !IsURL(location) {
		absolute, err := filepath.Abs(location)
		if err != nil {
			return nil, nil, err
		}
		name := filepath.Base(absolute)
		return &localOrigin{dir: filepath.Dir(absolute), named: name}, &url.URL{Path: name}, nil
	}
	address, err := ParseURL(location)
	if err != nil {
		return nil, nil, err
	}
	switch address.Scheme {
	case "http", "https":
		return newHTTPOrigin(address, opts.Header), address, nil
	case "s3":
		return newS3Origin(ctx, address, opts.S3)
	default:
		return nil, nil, fault.Permanentf("%s: URLs are not supported: give a path, or an http, https or s3 URL", address.Scheme)
	}
}

// Describe names a source in messages. Of a URL it shows only the host and the file's name,
// since credentials may be in the user, the query or the directories.
func Describe(location string) string {
	if !IsURL(location) {
		return location
	}
	address, err := ParseURL(location)
	if err != nil {
		return "URL"
	}
	return describe(address)
}

func describe(address *url.URL) string {
	if address.Scheme == "" {
		return address.Path
	}
	directories := "/"
	if strings.Count(address.Path, "/") > 1 {
		directories = "/.../"
	}
	return address.Scheme + "://" + address.Host + directories + url.PathEscape(fileName(address))
}

// BaseName returns the last element of a path, or of a URL's path.
func BaseName(location string) string {
	if !IsURL(location) {
		if absolute, err := filepath.Abs(location); err == nil {
			location = absolute
		}
		return filepath.Base(location)
	}
	address, err := ParseURL(location)
	if err != nil {
		return ""
	}
	return fileName(address)
}

func fileName(address *url.URL) string {
	_, name := path.Split(strings.TrimRight(address.Path, "/"))
	name, _, _ = strings.Cut(name, ";") // parameters, such as a session ID
	return name
}

// extension is a hint for ffmpeg, which needs one for some audio formats.
func extension(address *url.URL) string {
	if ext := strings.ToLower(path.Ext(fileName(address))); safeExtension.MatchString(ext) && ext != ".m3u8" {
		return ext
	}
	return ""
}

func errTooLarge() error { return fault.Permanentf("larger than the limit of %v", MaxSize) }
