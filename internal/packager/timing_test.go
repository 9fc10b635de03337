package packager_test

import (
	"slices"
	"testing"
)

func TestFrameRates(t *testing.T) {
	type rate struct {
		source             string
		seconds, cue, want float64
	}
	each(t, map[string]rate{
		"0.2 fps":   {"0.2", 15, 5, 10},
		"12.5 fps":  {"12.5", 2.4, 0.8, 12.5},
		"29.97 fps": {"30000/1001", 4.2, 3, 30000.0 / 1001},
		"120 fps":   {"120", 2.4, 2.1, 60},
	}, func(t *testing.T, c rate) {
		source := clip(t, "clip.mp4", "", cardWithCue(c.source, c.seconds, c.cue), toneWithCue(c.seconds, c.cue))
		p := packaged(t, source).play(c.seconds).cued(c.cue)
		p.near("the frame rate", p.frameRate(), c.want, 1e-9)
	})
}

func TestSlowVideoWithoutSoundKeepsItsLastFrame(t *testing.T) {
	each(t, map[string]string{"MP4": "clip.mp4", "MKV": "clip.mkv"}, func(t *testing.T, name string) {
		packaged(t, clip(t, name, "", cardWithCue("0.2", 15, 10))).play(15).cued(10)
	})
}

func TestUnevenFrameTimes(t *testing.T) {
	each(t, map[string]string{"MP4": "clip.mp4", "MKV": "clip.mkv"}, func(t *testing.T, name string) {
		// A burst, a trickle, a freeze, and a burst from the cue on.
		const uneven = `-vf select=lt(t\,0.5)+lt(t\,1.5)*not(mod(n\,7))+gte(t\,2.99) -fps_mode vfr`
		packaged(t, clip(t, name, uneven, cardWithCue("50", 4, 3), toneWithCue(4, 3))).play(4).cued(3)
	})
}

func TestNoAudio(t *testing.T) {
	t.Parallel()
	if p := packaged(t, clip(t, "clip.mp4", "", card("25", 2.4))).play(2.4).cued(cueAt); p.audio != nil {
		t.Errorf("audio tracks: %v", p.audio)
	}
}

func TestAudioOnly(t *testing.T) {
	each(t, map[string]bool{"song.wav": false, "song.m4a": false, "song.ogg": false, "cover.mp3": true, "cover.m4a": true}, func(t *testing.T, cover bool) {
		name := t.Name()[len("TestAudioOnly/"):]
		source := clip(t, name, "", tone(4.3))
		if cover {
			art := clip(t, "art.png", "-frames:v 1", card("1", 1))
			source = clip(t, name, "-map 0 -map 1 -c copy -disposition:v attached_pic", input(source), input(art))
		}
		p := packaged(t, source).play(4.3).cued(cueAt)
		if p.video != nil || p.manifest.Codec != "" || p.manifest.Poster != cover {
			t.Errorf("video %v, codec %q, poster %v", p.video, p.manifest.Codec, p.manifest.Poster)
		}
		if cover {
			p.posterCornerIs(upright[0])
		}
	})
}

func TestShorterTrackIsPadded(t *testing.T) {
	type lengths struct{ picture, sound float64 }
	each(t, map[string]lengths{"short sound": {6.4, 1}, "long sound": {1, 6.4}}, func(t *testing.T, c lengths) {
		p := packaged(t, clip(t, "clip.mkv", "-c:a flac", card("25", c.picture), tone(c.sound))).play(6.4).cued(cueAt).shows(upright, 6)
		if silent := slices.Max(p.sound[6*soundRate:]) == 0; silent != (c.sound < 6) {
			t.Errorf("silent at the end: %v", silent)
		}
	})
}

func TestAudioFormats(t *testing.T) {
	each(t, map[string]string{
		// Only the centre speaks, so a downmix that takes two channels is silent.
		"5.1": "-af pan=5.1|FC=c0 -c:a ac3",
		"PCM": "-c:a pcm_s24le -ar 96000",
	}, func(t *testing.T, options string) {
		packaged(t, ordinaryClip(t, "clip.mov", options)).isTheCard()
	})
}

func TestLateTimestampsStartAtZero(t *testing.T) {
	type container struct{ name, options string }
	each(t, map[string]container{
		"MPEG-TS":        {"clip.ts", ""},
		"MKV":            {"clip.mkv", ""},
		"FLV":            {"clip.flv", ""},
		"MP4":            {"clip.mp4", ""},
		"fragmented MP4": {"clip.mp4", "-movflags frag_keyframe+delay_moov+frag_discont"},
	}, func(t *testing.T, c container) {
		packaged(t, ordinaryClip(t, c.name, "-output_ts_offset 3000 "+c.options)).isTheCard()
	})
}

func TestTimestampsThatStartOver(t *testing.T) {
	t.Parallel()
	first := clip(t, "1.ts", "-output_ts_offset 3000", cardWithCue("25", 2, 9))
	second := clip(t, "2.ts", "", card("25", 2))
	packaged(t, tempFile(t, "both.ts", append(readFile(t, first), readFile(t, second)...))).play(4).cued(2 + cueAt)
}

func TestEditListIsHonoured(t *testing.T) {
	t.Parallel()
	whole := clip(t, "whole.mp4", "", cardWithCue("25", 3.6, 1.2+cueAt), toneWithCue(3.6, 1.2+cueAt))
	// Copying from between key frames keeps the frames before the cut, behind an edit.
	packaged(t, clip(t, "cut.mp4", "-c copy", []string{"-ss", "1.2"}, input(whole))).isTheCard()
}

func TestOneTrackStartsLate(t *testing.T) {
	late := []string{"-itsoffset", "2.6"}
	each(t, map[string][][]string{
		"sound":   {cardWithCue("25", 4, 3), late, toneWithCue(1.4, 0.4)},
		"picture": {late, cardWithCue("25", 1.4, 0.4), toneWithCue(4, 3)},
	}, func(t *testing.T, inputs [][]string) {
		packaged(t, clip(t, "clip.mkv", "-c:a flac -fps_mode vfr", inputs...)).play(4).cued(3)
	})
}

func TestGapInTheSoundKeepsSync(t *testing.T) {
	t.Parallel()
	source := clip(t, "clip.mkv", `-c:a pcm_s16le -af aselect=not(between(t\,1\,2))`, cardWithCue("25", 4, 3), toneWithCue(4, 3))
	packaged(t, source).play(4).cued(3)
}

func TestLengthsAroundOnePiece(t *testing.T) {
	each(t, map[string]float64{"one frame": 0.04, "half a second": 0.48, "one piece": 2, "a frame more": 2.04}, func(t *testing.T, seconds float64) {
		p := packaged(t, clip(t, "clip.mp4", "", card("25", seconds), tone(seconds))).play(seconds).shows(upright, 6)
		p.near("the duration", p.manifest.Duration, seconds, 1e-9)
	})
}

func TestTitleOfSeveralParts(t *testing.T) {
	t.Parallel()
	p := packaged(t, clip(t, "clip.mkv", "-c:a flac", cardWithCue("10", 67, 66), toneWithCue(1, 0.5))).play(67)
	if p.manifest.Parts() != 2 {
		t.Errorf("%d parts", p.manifest.Parts())
	}
	p.audio = nil
	p.cued(66)
}
