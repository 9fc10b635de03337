//go:build cgo && libvpx

package main

/*
#cgo LDFLAGS: -lvpx -lm
#include <stdlib.h>
#include <vpx/vp8cx.h>
#include <vpx/vpx_encoder.h>

// cgo can use neither macros, nor variadic functions, nor unions.

static vpx_codec_err_t start(vpx_codec_ctx_t *codec, vpx_codec_enc_cfg_t *config) {
	return vpx_codec_enc_init(codec, vpx_codec_vp9_cx(), config, 0);
}

static vpx_codec_err_t set(vpx_codec_ctx_t *codec, int control, int value) {
	return vpx_codec_control_(codec, control, value);
}

static vpx_codec_err_t set_layers(vpx_codec_ctx_t *codec, vpx_svc_extra_cfg_t *layers) {
	return vpx_codec_control(codec, VP9E_SET_SVC_PARAMETERS, layers);
}

static int temporal_layer(vpx_codec_ctx_t *codec) {
	vpx_svc_layer_id_t id = {0};
	vpx_codec_control(codec, VP9E_GET_SVC_LAYER_ID, &id);
	return id.temporal_layer_id;
}

static void *only_frame(vpx_codec_ctx_t *codec, int *size, int *key) {
	vpx_codec_iter_t next = NULL;
	const vpx_codec_cx_pkt_t *packet = vpx_codec_get_cx_data(codec, &next);
	if (packet == NULL || packet->kind != VPX_CODEC_CX_FRAME_PKT || vpx_codec_get_cx_data(codec, &next) != NULL) {
		return NULL;
	}
	*size = packet->data.frame.sz;
	*key = (packet->data.frame.flags & VPX_FRAME_IS_KEY) != 0;
	return packet->data.frame.buf;
}
*/
import "C"

import (
	"errors"
	"fmt"
	"unsafe"
)

const (
	spatialLayers  = 3
	temporalLayers = 3
	// speed is libvpx's scale, on which layers need 5 or more.
	speed = 7
	// Quantisers run from 0 to 63. The floor keeps easy pictures from using all of a capped rate.
	quantiserFloor = 20
	worstQuantiser = 63
	interLayerOn   = 0
)

// temporalShare is the part of a spatial layer's rate that each temporal layer has with those below it.
var temporalShare = [temporalLayers]float64{0.75, 0.9, 1}

type settings struct {
	width, height        int
	rateNum, rateDen     int
	rates                [spatialLayers]int
	keyInterval, threads int
	bufferMillis         int
	constantRate, bt601  bool
}

// encoder lives as long as the process, in C's memory, since libvpx keeps pointers into it.
type encoder struct {
	codec       *C.vpx_codec_ctx_t
	image       *C.vpx_image_t
	keyInterval int
	// frame is the image's pixels, for the caller to fill.
	frame []byte
}

type packet struct {
	data       []byte
	layer, key byte
}

func allocate[T any]() *T {
	var zero T
	return (*T)(C.calloc(1, C.size_t(unsafe.Sizeof(zero))))
}

func newEncoder(s settings) (*encoder, error) {
	e := &encoder{codec: allocate[C.vpx_codec_ctx_t](), keyInterval: s.keyInterval}
	config, layers := configure(s)
	if err := e.check(C.start(e.codec, config)); err != nil {
		return nil, err
	}
	colours := C.int(C.VPX_CS_BT_709)
	if s.bt601 {
		colours = C.VPX_CS_SMPTE_170
	}
	err := errors.Join(
		e.check(C.set(e.codec, C.VP9E_SET_SVC, 1)),
		e.check(C.set_layers(e.codec, layers)),
		e.check(C.set(e.codec, C.VP9E_SET_SVC_INTER_LAYER_PRED, interLayerOn)),
		e.check(C.set(e.codec, C.VP8E_SET_CPUUSED, speed)),
		e.check(C.set(e.codec, C.VP9E_SET_ROW_MT, 1)),
		e.check(C.set(e.codec, C.VP9E_SET_COLOR_SPACE, colours)),
	)
	size := s.width * s.height * 3 / 2
	pixels := (*C.uchar)(C.malloc(C.size_t(size)))
	e.frame = unsafe.Slice((*byte)(pixels), size)
	e.image = C.vpx_img_wrap(nil, C.VPX_IMG_FMT_I420, C.uint(s.width), C.uint(s.height), 1, pixels)
	return e, err
}

func configure(s settings) (*C.vpx_codec_enc_cfg_t, *C.vpx_svc_extra_cfg_t) {
	config, layers := allocate[C.vpx_codec_enc_cfg_t](), allocate[C.vpx_svc_extra_cfg_t]()
	C.vpx_codec_enc_config_default(C.vpx_codec_vp9_cx(), config, 0)
	config.g_w, config.g_h, config.g_threads = C.uint(s.width), C.uint(s.height), C.uint(s.threads)
	config.g_timebase.num, config.g_timebase.den = C.int(s.rateDen), C.int(s.rateNum)
	config.g_lag_in_frames = 0
	// No frame may depend on the probabilities of one in a layer that a viewer left out.
	config.g_error_resilient = C.VPX_ERROR_RESILIENT_DEFAULT
	config.kf_mode = C.VPX_KF_DISABLED

	config.rc_end_usage, config.rc_dropframe_thresh, config.rc_resize_allowed = C.VPX_CBR, 0, 0
	buffer := C.uint(s.bufferMillis)
	config.rc_buf_sz, config.rc_buf_initial_sz, config.rc_buf_optimal_sz = buffer, buffer*5/6, buffer*5/6
	config.rc_min_quantizer, config.rc_max_quantizer = quantiserFloor, worstQuantiser
	if s.constantRate {
		config.rc_min_quantizer = 2
	}

	config.ss_number_layers, config.ts_number_layers = spatialLayers, temporalLayers
	config.temporal_layering_mode = C.VP9E_TEMPORAL_LAYERING_MODE_0212
	layers.temporal_layering_mode = C.VP9E_TEMPORAL_LAYERING_MODE_0212
	config.rc_target_bitrate = 0
	below := 0
	for d, rate := range s.rates {
		kbits := max((rate-below)/1000, 5)
		below = rate
		config.rc_target_bitrate += C.uint(kbits)
		layers.scaling_factor_num[d], layers.scaling_factor_den[d] = 1, 1<<(spatialLayers-1-d)
		layers.speed_per_layer[d] = speed
		for t, share := range temporalShare {
			at := d*temporalLayers + t
			config.ts_rate_decimator[t] = 1 << (temporalLayers - 1 - t)
			config.layer_target_bitrate[at] = C.uint(share * float64(kbits))
			layers.min_quantizers[at], layers.max_quantizers[at] = C.int(config.rc_min_quantizer), worstQuantiser
		}
	}
	return config, layers
}

// encode returns the superframe for e.frame, whose bytes are valid until the next call.
func (e *encoder) encode(number int) (packet, error) {
	var flags C.vpx_enc_frame_flags_t
	if number%e.keyInterval == 0 {
		flags = C.VPX_EFLAG_FORCE_KF
	}
	if err := e.check(C.vpx_codec_encode(e.codec, e.image, C.vpx_codec_pts_t(number), 1, flags, C.VPX_DL_REALTIME)); err != nil {
		return packet{}, err
	}
	var size, key C.int
	data := C.only_frame(e.codec, &size, &key)
	if data == nil {
		return packet{}, errors.New("libvpx did not make exactly one packet")
	}
	return packet{data: unsafe.Slice((*byte)(data), size), layer: byte(C.temporal_layer(e.codec)), key: byte(key)}, nil
}

func (e *encoder) check(status C.vpx_codec_err_t) error {
	if status == C.VPX_CODEC_OK {
		return nil
	}
	return fmt.Errorf("libvpx: %s %s", C.GoString(C.vpx_codec_err_to_string(status)), C.GoString(C.vpx_codec_error_detail(e.codec)))
}
