package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/bluenviron/gortmplib"
	srt "github.com/datarhei/gosrt"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/source"
)

// playlistSilence allows for a long segment that comes late.
const playlistSilence = 30 * time.Second

// Remote is a live URL. ffmpeg never sees it, and errors leave out the parts that may be secret.
type Remote struct {
	address *url.URL
	header  func() (http.Header, error)
}

// NewRemote checks a URL. header, which may be nil, gives at each attempt what is sent to an HTTP source's host.
func NewRemote(location string, header func() (http.Header, error)) (*Remote, error) {
	address, err := source.ParseURL(location)
	if err != nil {
		return nil, err
	}
	if !slices.Contains([]string{"http", "https", "rtmp", "rtmps", "srt"}, address.Scheme) {
		return nil, errors.New("only http, https, rtmp, rtmps and srt URLs can be pulled")
	}
	if address.Scheme == "srt" {
		if _, err := srtConfig(address); err != nil {
			return nil, err
		}
	}
	if header == nil {
		header = func() (http.Header, error) { return nil, nil }
	}
	return &Remote{address: address, header: header}, nil
}

// Pull connects, gives take the feed, and fills that until it ends. It returns the cause.
func (r *Remote) Pull(ctx context.Context, take func(*Feed)) error {
	feed := newFeed(ctx, r.address.Scheme, r.address.Host, MPEGTS)
	defer feed.Drop(nil)
	var err error
	switch r.address.Scheme {
	case "rtmp", "rtmps":
		err = r.pullRTMP(feed, take)
	case "srt":
		err = r.pullSRT(feed, take)
	default:
		err = r.pullHTTP(feed, take)
	}
	if err == nil {
		err = feed.Err()
	}
	return fmt.Errorf("%s://%s: %w", r.address.Scheme, r.address.Host, err)
}

func (r *Remote) pullRTMP(feed *Feed, take func(*Feed)) error {
	// gortmplib takes the stream's name from the fragment. Other clients take it from the path's end.
	address := *r.address
	if at := strings.LastIndex(address.Path, "/"); at > 0 && address.Fragment == "" {
		address.Fragment = address.Path[at+1:]
		if address.RawQuery != "" {
			address.Fragment += "?" + address.RawQuery
		}
		address.Path, address.RawPath, address.RawQuery = address.Path[:at], "", ""
	}
	client := &gortmplib.Client{URL: &address}
	ctx, cancel := context.WithTimeout(feed.ctx, handshakeTimeout)
	defer cancel()
	if err := client.Initialize(ctx); ctx.Err() != nil && err != nil {
		return fmt.Errorf("the server did not answer in %v", handshakeTimeout)
	} else if _, network := errors.AsType[*net.OpError](err); network {
		return err
	} else if err != nil {
		// The server's own words may repeat the stream's name, which is often its key.
		return errors.New("the server refuses to play the stream, or its certificate is not trusted")
	}
	defer client.Close()
	feed.Format = FLV
	take(feed)
	feed.fill(SilenceLimit, client.Close, func(w io.Writer) error { return copyRTMP(w, client) })
	return nil
}

func srtConfig(address *url.URL) (srt.Config, error) {
	config := patientSRT()
	// A stream ID often starts with #, which is not escaped.
	query := address.RawQuery
	if address.Fragment != "" {
		query += "#" + address.Fragment
	}
	if mode := address.Query().Get("mode"); address.Port() == "" || mode != "" && mode != "caller" {
		return config, errors.New("an srt URL needs a port, and is always called: it can have no other mode")
	}
	if config.UnmarshalQuery(query) != nil {
		return config, errors.New("the srt URL's query is not valid")
	}
	return config, config.Validate()
}

func (r *Remote) pullSRT(feed *Feed, take func(*Feed)) error {
	config, err := srtConfig(r.address)
	if err != nil {
		return err
	}
	conn, err := srt.Dial("srt", r.address.Host, config)
	if err != nil {
		return err
	}
	take(feed)
	feed.fillFrom(conn)
	return nil
}

func (r *Remote) pullHTTP(feed *Feed, take func(*Feed)) error {
	header, err := r.header()
	if err != nil {
		return err
	}
	live, err := source.OpenLive(feed.ctx, r.address.String(), header)
	if err != nil {
		return err
	}
	defer live.Close()
	if live.Body != nil {
		if live.IsFLV {
			feed.Format = FLV
		}
		take(feed)
		feed.fillFrom(live.Body)
		return nil
	}
	// Segments come in bursts, which -re spreads out again.
	remuxer, err := ffmpeg.Start(feed.ctx, ffmpeg.FFmpeg, 1, slices.Concat([]string{"-re"}, live.Input(),
		[]string{"-map", "0:v:0", "-map", "0:a:0?", "-c", "copy", "-pes_payload_size", "0", "-f", MPEGTS, ffmpeg.Pipe(0)})...)
	if err != nil {
		return err
	}
	take(feed)
	feed.fill(playlistSilence, func() {}, func(w io.Writer) error {
		_, _ = io.Copy(w, remuxer.Outputs[0]) // It fails only when the feed ends, which ends the process.
		err := remuxer.Wait()
		if failure := live.Err(); failure != nil {
			return failure
		}
		return err
	})
	return nil
}
