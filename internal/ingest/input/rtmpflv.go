package input

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/abema/go-mp4"
	"github.com/bluenviron/gortmplib"
	"github.com/bluenviron/gortmplib/pkg/message"

	"github.com/shoalvideo/shoal/internal/packager/flv"
)

var errCodec = errors.New("RTMP must carry H.264, with AAC or MP3: send other codecs by SRT")

// copyRTMP writes a connection's messages as FLV, whose tags have the same bodies.
func copyRTMP(out io.Writer, conn gortmplib.Conn) error {
	pending := []byte(flv.Header)
	for {
		received, err := conn.Read()
		if err != nil {
			// gortmplib has no error value for these. ffmpeg's default for FLV is such a codec.
			if text := err.Error(); strings.HasPrefix(text, "unsupported video codec") || strings.HasPrefix(text, "unsupported audio codec") {
				return errCodec
			}
			return err
		}
		if pending, err = appendMessage(pending, received); err != nil {
			return err
		}
		// Control messages alone do not count as a sign of life.
		if len(pending) > len(flv.Header) {
			if _, err := out.Write(pending); err != nil {
				return err
			}
			pending = pending[:0]
		}
	}
}

// appendMessage returns io.EOF for a message that ends the stream.
func appendMessage(out []byte, received message.Message) ([]byte, error) {
	switch m := received.(type) {
	case *message.Video:
		return appendVideo(out, m)
	case *message.Audio:
		return appendAudio(out, m)
	case *message.VideoExSequenceStart, *message.AudioExSequenceStart:
		return nil, errCodec
	case *message.DataAMF0:
		// It has the frame rate.
		if at := slices.IndexFunc(m.Payload, func(item any) bool { return item == "onMetaData" }); at >= 0 {
			body, err := m.Payload[at:].Marshal()
			return flv.AppendTag(out, flv.TagData, 0, nil, body), err
		}
	case *message.CommandAMF0:
		if m.Name == "deleteStream" {
			return nil, io.EOF
		}
	case *message.UserControlStreamEOF:
		return nil, io.EOF
	}
	return out, nil
}

func appendVideo(out []byte, m *message.Video) ([]byte, error) {
	if m.Codec != message.CodecH264 {
		return nil, errCodec
	}
	data := m.AU
	switch m.Type {
	case message.VideoTypeEOS:
		return out, nil
	case message.VideoTypeConfig:
		var record bytes.Buffer
		if _, err := mp4.Marshal(&record, m.AVCConfig, mp4.Context{}); err != nil {
			return nil, err
		}
		data = record.Bytes()
	}
	frameType, offset := byte(2), m.PTSDelta.Milliseconds()
	if m.IsKeyFrame {
		frameType = 1
	}
	head := []byte{frameType<<4 | m.Codec, byte(m.Type), byte(offset >> 16), byte(offset >> 8), byte(offset)}
	return flv.AppendTag(out, flv.TagVideo, uint32(m.DTS.Milliseconds()), head, data), nil
}

func appendAudio(out []byte, m *message.Audio) ([]byte, error) {
	head, data := []byte{m.Codec<<4 | byte(m.Rate)<<2 | byte(m.Depth)<<1}, m.AU
	if m.IsStereo {
		head[0] |= 1
	}
	if m.Codec == message.CodecMPEG4Audio {
		head = append(head, byte(m.AACType))
	}
	if m.AACConfig != nil {
		var err error
		if data, err = m.AACConfig.Marshal(); err != nil {
			return nil, err
		}
	}
	if len(data) == 0 {
		return out, nil
	}
	return flv.AppendTag(out, flv.TagAudio, uint32(m.DTS.Milliseconds()), head, data), nil
}
