package ingest

import (
	"context"
	"fmt"
	"sync"

	"github.com/shoalvideo/shoal/internal/ingest/decode"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/stats"
)

// publisher is the source that a stream now shows.
type publisher struct {
	*decode.Decoder
	// frames counts those that the decoder has given, and early those of them that came too soon.
	frames, early int
	// leave stops the decoder. It may be called more than once.
	leave func()
}

func (c *channel) welcome(ctx context.Context, source *decode.Source, plan *ladder.Plan) (*publisher, error) {
	decoder, err := decode.Start(ctx, source, plan)
	if err != nil {
		source.Feed.Drop(errStreamFailed)
		return nil, err
	}
	log, sound := c.log.With("protocol", source.Feed.Protocol, "from", source.Feed.Peer), "none"
	if source.Audio != nil {
		sound = source.Audio.Codec
	}
	log.Info("a publisher is on", "video", fmt.Sprintf("%s %dx%d", source.Video.Codec, source.Video.Width, source.Video.Height), "audio", sound)
	c.account.note(func(s *stats.IngestChannel) { s.Publishing, s.Publishers = true, s.Publishers+1 })
	return &publisher{Decoder: decoder, leave: sync.OnceFunc(func() {
		log.Info("the publisher is off", "why", decoder.Stop())
		c.account.note(func(s *stats.IngestChannel) { s.Publishing = false })
	})}, nil
}
