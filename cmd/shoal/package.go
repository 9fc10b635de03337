package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/packager/source"
	"github.com/shoalvideo/shoal/internal/progress"
	"github.com/shoalvideo/shoal/internal/store/s3"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	sourceVariable = "SHOAL_SOURCE"
	// statusPermanent tells a Job that trying again will not help.
	statusPermanent = 3
)

func init() { commands = append(commands, newPackageCommand) }

type packageFlags struct {
	options                   packager.Options
	ladder                    ladderFlags
	out, headerDir, errorFile string
	json                      bool
}

func newPackageCommand() *cobra.Command {
	var f packageFlags
	cmd := &cobra.Command{
		Use:     "package SRC --out STORE",
		Short:   "Package a video into layers, and publish it as a channel",
		GroupID: groupTools,
		Long: `Package a video into layers, and publish it as a channel in a store.

SRC is a path, an http(s) URL or s3://BUCKET/KEY?endpoint=URL&region=R, of a video, an audio
file or an HLS playlist. To keep credentials off the command line, set ` + sourceVariable + ` instead.
Put -- before a file name that starts with a dash.

The exit status is 3 if trying again will not help, and 1 for any other failure.`,
		Example: `  shoal package film.mkv --out media
  shoal package film.mkv --out media --codec vp9-svc --max-height 720
  shoal package film.mkv --out media --rendition 720:3M --rendition 360`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if f.options.Source = os.Getenv(sourceVariable); len(args) == 1 {
				f.options.Source = args[0]
			}
			return f.report(cmd.Context(), f.run(cmd))
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.out, "out", "o", "", "the store: "+storeUsage)
	flags.StringVar(&f.options.Channel, "name", "", "the channel's name (default: the source's base name without its extension)")
	f.ladder.add(cmd)
	flags.StringVar(&f.options.Fingerprint, "fingerprint", "", "a name for the source and ladder; if the channel has it already, nothing is encoded")
	flags.StringVar(&f.headerDir, "header-dir", "", headerDirUsage)
	flags.BoolVar(&f.options.Access.S3.Anonymous, "source-anonymous", false, "never read an s3 source with this process's own AWS credentials")
	flags.StringVar(&f.errorFile, "error-file", "", "a file that gets the cause of a failure, as one line")
	flags.BoolVar(&f.json, "json", false, "print the result as one JSON object")
	_ = cmd.MarkFlagRequired("out")
	return cmd
}

func (f *packageFlags) run(cmd *cobra.Command) error {
	opts, err := f.resolve()
	if err != nil {
		return err
	}
	bar := progress.NewBar(cmd.ErrOrStderr(), "Packaging "+opts.Channel)
	opts.Progress, opts.Log = bar.Set, logger(cmd)
	m, err := packager.Run(cmd.Context(), opts)
	bar.Close()
	if err != nil {
		return err
	}
	if _, err := catalog.Collect(cmd.Context(), opts.Store, opts.Channel, time.Now()); err != nil {
		opts.Log.Warn("could not remove old revisions", "error", err)
	}
	result := summarise(opts.Channel, m)
	if f.json {
		return printJSON(cmd, result)
	}
	return result.print(cmd.OutOrStdout())
}

// resolve completes the options from the flags and the environment.
func (f *packageFlags) resolve() (opts packager.Options, err error) {
	opts = f.options
	if opts.Source == "" {
		return opts, fault.Permanentf("give a source, as an argument or in %s", sourceVariable)
	}
	if opts.Channel == "" {
		opts.Channel = packager.DefaultChannel(opts.Source)
	}
	spec, err := f.ladder.spec()
	if err != nil {
		return opts, err
	}
	opts.Codec, opts.MaxHeight, opts.Renditions = spec.Codec, spec.MaxHeight, spec.Renditions
	if f.headerDir != "" {
		if opts.Access.Header, err = source.ReadHeaderDir(f.headerDir); err != nil {
			return opts, err
		}
	}
	opts.Access.S3.Credentials = s3.FromEnvironment(sourceVariable)
	opts.Store, err = openStore(f.out)
	return opts, err
}

// report writes a failure to the error file, and gives it its exit status.
func (f *packageFlags) report(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		err = errors.New("packaging was interrupted")
	}
	if f.errorFile != "" {
		line := strings.Join(strings.Fields(err.Error()), " ") + "\n"
		err = errors.Join(err, os.WriteFile(f.errorFile, []byte(line), 0o600))
	}
	if packager.IsPermanent(err) {
		return exitError{err, statusPermanent}
	}
	return err
}

// packageResult is what --json prints.
type packageResult struct {
	Channel   string              `json:"channel"`
	Revision  string              `json:"revision"`
	Codec     string              `json:"codec"`
	Duration  float64             `json:"duration"`
	Pieces    int                 `json:"pieces"`
	Layers    []packagedLayer     `json:"layers"`
	Audio     []packagedAudio     `json:"audio"`
	Subtitles []manifest.Subtitle `json:"subtitles"`
	Poster    bool                `json:"poster"`
}

type packagedLayer struct {
	Track     string  `json:"track"`
	D         int     `json:"d"`
	T         int     `json:"t"`
	Width     int     `json:"width"`
	Height    int     `json:"height"`
	FrameRate float64 `json:"frameRate"`
	Rate      int64   `json:"rate"`
	Rating    float64 `json:"rating"`
}

type packagedAudio struct {
	Track    string `json:"track"`
	Language string `json:"language,omitempty"`
	Rate     int64  `json:"rate"`
}

func summarise(channel string, m *manifest.Manifest) packageResult {
	result := packageResult{
		Channel: channel, Revision: m.Revision, Codec: m.Codec, Duration: m.Duration, Pieces: m.Pieces, Poster: m.Poster,
		Layers: []packagedLayer{}, Audio: []packagedAudio{}, Subtitles: append([]manifest.Subtitle{}, m.Subtitles...),
	}
	for _, c := range m.Cells {
		if track, _ := m.Track(c.Track); track.Kind == manifest.Audio {
			result.Audio = append(result.Audio, packagedAudio{track.ID, track.Language, c.Rate})
		} else {
			result.Layers = append(result.Layers, packagedLayer{track.ID, c.D, c.T, track.Width, track.Height, c.FrameRate, c.Rate, c.Rating})
		}
	}
	return result
}

func (r packageResult) print(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Channel %s has revision %s, of %.1f s.\n\n", r.Channel, r.Revision, r.Duration)
	fmt.Fprintln(table, "TRACK\tLAYER\tCONTENT\tRATE\tRATING")
	for _, l := range r.Layers {
		fmt.Fprintf(table, "%s\td%d t%d\t%dx%d, %.4g fps\t%v\t%.2f\n", l.Track, l.D, l.T, l.Width, l.Height, l.FrameRate, units.Rate(l.Rate), l.Rating)
	}
	for _, a := range r.Audio {
		fmt.Fprintf(table, "%s\t-\t%s\t%v\t-\n", a.Track, strings.TrimSpace(a.Language+" stereo"), units.Rate(a.Rate))
	}
	for _, s := range r.Subtitles {
		fmt.Fprintf(table, "%s\t-\t%s\t-\t-\n", s.ID, strings.TrimSpace(s.Language+" subtitles"))
	}
	return table.Flush()
}
