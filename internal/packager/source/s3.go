package source

import (
	"context"
	"errors"
	"net/url"
	"path"
	"strings"

	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/store/s3"
)

// s3Origin is the directory of an object that the user named. Its addresses are paths within it.
type s3Origin struct {
	confined
	named   *url.URL
	options s3.Options
}

func newS3Origin(ctx context.Context, address *url.URL, options s3.Options) (origin, *url.URL, error) {
	// Without credentials this makes no request, so whatever fails is the URL's fault.
	if _, err := s3.Presign(ctx, address.String(), s3.Options{Anonymous: true}); err != nil {
		return nil, nil, fault.Permanentf("%w", err)
	}
	return &s3Origin{named: address, options: options}, &url.URL{Path: path.Base(address.Path)}, nil
}

func (o *s3Origin) open(ctx context.Context, address *url.URL) (*object, error) {
	spec := *o.named
	spec.Path, spec.RawPath = spec.Path[:strings.LastIndex(spec.Path, "/")+1]+address.Path, ""
	return openRemote(ctx, func(ctx context.Context, offset int64) (*answer, error) {
		// Each request is signed anew, since temporary credentials can end before a film does.
		signed, err := s3.Presign(ctx, spec.String(), o.options)
		if errors.Is(err, store.ErrDenied) || errors.Is(err, store.ErrNotFound) || errors.Is(err, s3.ErrNoCredentials) {
			return nil, fault.Permanentf("%w", err)
		} else if err != nil {
			return nil, err
		}
		target, err := ParseURL(signed)
		if err != nil {
			return nil, err
		}
		found, err := (&httpOrigin{home: target}).fetch(ctx, target, offset)
		if err == nil {
			found.address = address
		}
		return found, err
	})
}
