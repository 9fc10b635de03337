// Package s3 keeps a store in an S3 bucket, and finds sources in one.
package s3

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/shoalvideo/shoal/internal/store"
)

const (
	// requestTimeout bounds one read or write with its retries, in case a server stops part-way.
	requestTimeout = 5 * time.Minute
	// bodyAttempts is for a body that breaks off, which the S3 client does not try again.
	bodyAttempts = 3
	// presignFor is the most that S3 allows. Temporary credentials may end sooner.
	presignFor = 7 * 24 * time.Hour
)

// Options says how to reach a bucket. The zero value uses the ambient credentials.
type Options struct {
	Credentials Credentials
	// Anonymous signs nothing when Credentials is empty, and looks for no others.
	Anonymous bool
	// Transport, if set, makes the requests to the endpoint.
	Transport http.RoundTripper
}

func (o Options) unsigned() bool { return o.Anonymous && o.Credentials == Credentials{} }

type bucket struct {
	location
	client *minio.Client
}

// Open returns the store at s3://BUCKET/PREFIX?endpoint=URL&region=R&addressing=auto|path|virtual.
// It makes no request.
func Open(spec string, opts Options) (store.Store, error) {
	b, err := connect(spec, opts)
	if err != nil {
		return nil, err
	}
	if b.key = strings.Trim(b.key, "/"); b.key == "" {
		return b, nil
	}
	for name := range strings.SplitSeq(b.key, "/") {
		if name == "" || name == "." || name == ".." {
			return nil, fmt.Errorf("the S3 prefix %q has a part that is empty or only dots", b.key)
		}
	}
	b.key += "/"
	return b, nil
}

// Presign returns an http(s) URL that reads the object at s3://BUCKET/KEY?endpoint=...
// Its query is a credential. It does not check that the object exists.
func Presign(ctx context.Context, spec string, opts Options) (string, error) {
	b, err := connect(spec, opts)
	switch {
	case err != nil:
		return "", err
	case b.key == "" || store.IsPrefix(b.key):
		return "", errors.New("the S3 URL names no object: write s3://BUCKET/KEY")
	case opts.unsigned():
		return b.publicURL(), nil
	}
	signed, err := b.client.PresignedGetObject(ctx, b.bucket, b.key, presignFor, nil)
	if err != nil {
		return "", b.explain("read", "", err)
	}
	return signed.String(), nil
}

func connect(spec string, opts Options) (*bucket, error) {
	l, err := parse(spec)
	if err != nil {
		return nil, err
	}
	options := &minio.Options{Secure: l.endpoint.Scheme == "https", Region: l.region, BucketLookup: l.addressing, Transport: opts.Transport}
	if !opts.unsigned() {
		if options.Creds, err = opts.Credentials.provider(); err != nil {
			return nil, err
		}
	}
	client, err := minio.New(l.endpoint.Host, options)
	if err != nil {
		return nil, fmt.Errorf("S3 endpoint %s: %w", l.endpoint, err)
	}
	return &bucket{location: l, client: client}, nil
}

func (b *bucket) Get(ctx context.Context, key string) ([]byte, error) {
	if err := store.CheckKey(key); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	for attempt := 1; ; attempt++ {
		body, info, _, err := minio.Core{Client: b.client}.GetObject(ctx, b.bucket, b.key+key, minio.GetObjectOptions{})
		if err != nil {
			return nil, b.explain("read", key, err)
		}
		data, err := store.ReadObject(body, info.Size)
		_ = body.Close()
		if err == nil {
			return data, nil
		}
		if attempt == bodyAttempts || errors.Is(err, store.ErrTooLarge) {
			return nil, b.explain("read", key, err)
		}
	}
}

func (b *bucket) Put(ctx context.Context, key string, data []byte) error {
	if err := store.CheckObject(key, data); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	// One request, so that a killed writer leaves no parts behind. The server checks the MD5,
	// which more servers understand than a signed stream.
	_, err := b.client.PutObject(ctx, b.bucket, b.key+key, bytes.NewReader(data), int64(len(data)),
		minio.PutObjectOptions{DisableMultipart: true, SendContentMd5: true, DisableContentSha256: true})
	return b.explain("write", key, err)
}

func (b *bucket) List(ctx context.Context, prefix string) ([]string, error) {
	if err := store.CheckPrefix(prefix); err != nil {
		return nil, err
	}
	var names []string
	var err error
	for object := range b.objects(ctx, prefix, false, &err) {
		if name := strings.TrimPrefix(object.Key, b.key+prefix); store.CheckKeyOrPrefix(name) == nil {
			names = append(names, name)
		}
	}
	if err != nil {
		return nil, b.explain("list", prefix, err)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// objects goes through every page of a listing. If that ends early, it says why in failure.
func (b *bucket) objects(ctx context.Context, prefix string, recursive bool, failure *error) iter.Seq[minio.ObjectInfo] {
	return func(yield func(minio.ObjectInfo) bool) {
		options := minio.ListObjectsOptions{Prefix: b.key + prefix, Recursive: recursive, FetchOwner: new(false)}
		for object := range b.client.ListObjectsIter(ctx, b.bucket, options) {
			if *failure = object.Err; object.Err != nil || !yield(object) {
				return
			}
		}
		*failure = ctx.Err() // The client ends a cancelled listing as if it were whole.
	}
}

func (b *bucket) Delete(ctx context.Context, keyOrPrefix string) error {
	if err := store.CheckKeyOrPrefix(keyOrPrefix); err != nil {
		return err
	}
	var err error
	if store.IsPrefix(keyOrPrefix) {
		err = b.deleteAll(ctx, keyOrPrefix)
	} else {
		err = b.client.RemoveObject(ctx, b.bucket, b.key+keyOrPrefix, minio.RemoveObjectOptions{})
	}
	return b.explain("delete", keyOrPrefix, err)
}

func (b *bucket) deleteAll(ctx context.Context, prefix string) error {
	var listing error
	results, err := b.client.RemoveObjectsWithIter(ctx, b.bucket, b.objects(ctx, prefix, true, &listing), minio.RemoveObjectsOptions{})
	if err != nil {
		return err
	}
	for result := range results {
		if result.Err != nil && minio.ToErrorResponse(result.Err).Code != minio.NoSuchKey {
			return result.Err
		}
	}
	return cmp.Or(listing, ctx.Err())
}

// kinds gives S3's error codes their meaning for the store. A missing bucket is not
// ErrNotFound, which would pass for a store with nothing in it.
var kinds = map[string]error{
	"NoSuchKey":                      store.ErrNotFound,
	"AccessDenied":                   store.ErrDenied,
	"InvalidAccessKeyId":             store.ErrDenied,
	"SignatureDoesNotMatch":          store.ErrDenied,
	"ExpiredToken":                   store.ErrDenied,
	"InvalidToken":                   store.ErrDenied,
	"QuotaExceeded":                  store.ErrFull,
	"XMinioStorageFull":              store.ErrFull,
	"XMinioAdminBucketQuotaExceeded": store.ErrFull,
}

func (b *bucket) explain(verb, key string, err error) error {
	if err == nil {
		return nil
	}
	if answer, ok := errors.AsType[minio.ErrorResponse](err); ok {
		kind := kinds[answer.Code]
		if answer.StatusCode == http.StatusInsufficientStorage {
			kind = store.ErrFull
		}
		// The message may be a proxy's whole error page.
		err = fmt.Errorf("%s: %.200s", answer.Code, strings.Join(strings.Fields(answer.Error()), " "))
		if kind != nil {
			err = fmt.Errorf("%w (%w)", kind, err)
		}
	} else if request, ok := errors.AsType[*url.Error](err); ok && !errors.Is(err, ErrNoCredentials) {
		err = request.Err
	}
	return fmt.Errorf("cannot %s s3://%s/%s%s at %s: %w", verb, b.bucket, b.key, key, b.endpoint, err)
}
