package s3

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const defaultEndpoint = "https://s3.amazonaws.com"

var addressings = map[string]minio.BucketLookupType{
	"": minio.BucketLookupAuto, "auto": minio.BucketLookupAuto, "path": minio.BucketLookupPath, "virtual": minio.BucketLookupDNS,
}

// location is a parsed s3://BUCKET/KEY?endpoint=URL&region=R&addressing=A.
type location struct {
	bucket, key string
	endpoint    *url.URL
	region      string
	addressing  minio.BucketLookupType
}

// parse never repeats the URL in an error, since someone may have put a secret in it.
func parse(spec string) (location, error) {
	u, err := url.Parse(spec)
	switch {
	case err != nil || u.Scheme != "s3" || u.Host == "":
		return location{}, errors.New("an S3 URL has the form s3://BUCKET/PATH?endpoint=URL&region=R&addressing=auto|path|virtual")
	case u.User != nil:
		return location{}, errors.New("an S3 URL takes no credentials: give them in the environment")
	case u.Fragment != "":
		return location{}, errors.New("in an S3 URL, write # as %23")
	}
	if err := s3utils.CheckValidBucketName(u.Host); err != nil || u.Port() != "" {
		return location{}, fmt.Errorf("%q is not a bucket's name; a server's address goes in ?endpoint=", u.Host)
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return location{}, errors.New("the query of the S3 URL is malformed")
	}
	for name := range query {
		if name != "endpoint" && name != "region" && name != "addressing" {
			return location{}, fmt.Errorf("an S3 URL takes endpoint, region and addressing, not %q", name)
		}
	}
	l := location{bucket: u.Host, key: strings.TrimPrefix(u.Path, "/"), region: query.Get("region")}
	var known bool
	if l.addressing, known = addressings[strings.ToLower(query.Get("addressing"))]; !known {
		return location{}, fmt.Errorf("S3 addressing is auto, path or virtual, not %q", query.Get("addressing"))
	}
	l.endpoint, err = parseEndpoint(cmp.Or(query.Get("endpoint"), defaultEndpoint))
	return l, err
}

func parseEndpoint(text string) (*url.URL, error) {
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	u, err := url.Parse(strings.TrimSuffix(text, "/"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" ||
		u.User != nil || u.Path != "" || u.RawQuery != "" || u.Fragment != "" {
		return nil, errors.New("an S3 endpoint has the form https://HOST[:PORT] or http://HOST[:PORT]")
	}
	return u, nil
}

// publicURL is where anyone can read the object, if its bucket allows that.
func (l location) publicURL() string {
	u := *l.endpoint
	if l.addressing == minio.BucketLookupDNS || l.addressing == minio.BucketLookupAuto && s3utils.IsVirtualHostSupported(u, l.bucket) {
		return u.Scheme + "://" + l.bucket + "." + u.Host + "/" + s3utils.EncodePath(l.key)
	}
	return u.String() + "/" + l.bucket + "/" + s3utils.EncodePath(l.key)
}
