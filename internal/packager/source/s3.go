package source

import (
	"net/url"

	"github.com/shoalvideo/shoal/internal/packager/fault"
)

// S3Credentials are those of a source. If they are empty, the process's own are used.
type S3Credentials struct {
	AccessKeyID, SecretAccessKey, SessionToken string
	// Anonymous keeps the process's own credentials from being used.
	Anonymous bool
}

func newS3Origin(*url.URL, S3Credentials) (origin, *url.URL, error) {
	return nil, nil, fault.Permanentf("s3 sources are not supported yet")
}
