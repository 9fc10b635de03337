package packager

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/packager/source"
	"github.com/shoalvideo/shoal/internal/units"
)

// subtitleFile is where the decoder writes one of the title's subtitles.
func (j *job) subtitleFile(i int) string { return filepath.Join(j.scratch, strconv.Itoa(i)+".vtt") }

func (j *job) storeSubtitles(ctx context.Context) error {
	for i, stream := range j.title.subtitles {
		if info, err := os.Stat(j.subtitleFile(i)); err == nil && info.Size() > source.MaxSubtitleSize {
			return j.inSource(fault.Permanentf("subtitles are larger than the limit of %v", units.Size(source.MaxSubtitleSize)))
		}
		text, err := os.ReadFile(j.subtitleFile(i))
		if err != nil {
			return err
		}
		described := manifest.Subtitle{Language: stream.Tag("language"), Name: stream.Tag("title"), Default: stream.Is("default"), Forced: stream.Is("forced")}
		if err := j.storeSubtitle(ctx, described, text); err != nil {
			return err
		}
	}
	for _, s := range j.source.Subtitles {
		text, err := s.Read(ctx, time.Duration(j.title.info.Format.Start*float64(time.Second)))
		if err != nil {
			return j.inSource(err)
		}
		if err := j.storeSubtitle(ctx, manifest.Subtitle{Language: s.Language, Name: s.Name, Default: s.Default, Forced: s.Forced}, text); err != nil {
			return err
		}
	}
	return nil
}

// storeSubtitle takes the language and name as the source has them.
func (j *job) storeSubtitle(ctx context.Context, s manifest.Subtitle, text []byte) error {
	m := j.manifest
	s.ID, s.Language, s.Name = "text-"+strconv.Itoa(len(m.Subtitles)), languageTag(s.Language), trackName(s.Name)
	for _, earlier := range m.Subtitles {
		s.Default = s.Default && !earlier.Default
	}
	m.Subtitles = append(m.Subtitles, s)
	return j.put(ctx, layout.Subtitle(m.Revision, s.ID), text)
}
