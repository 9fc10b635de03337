// Package s3test runs a real S3 server, versitygw, on loopback for a test.
package s3test

import (
	"bytes"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/shoalvideo/shoal/internal/token"
)

// Fixed names of every server.
const (
	Bucket = "videos"
	Region = "us-east-1"
	// Domain is what follows the bucket in a virtual-host request. It does not resolve.
	Domain = "s3.test"
)

const startTimeout = time.Minute

// No test, and no program that one starts, may fall back on the machine's own role.
func init() { _ = os.Setenv("AWS_EC2_METADATA_DISABLED", "true") }

// Server has one empty bucket when it starts, and stops when the test ends.
type Server struct {
	// Address is HOST:PORT.
	Address                      string
	AccessKeyID, SecretAccessKey string
}

var binary = sync.OnceValues(func() (string, error) {
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", err
	}
	build := exec.Command(filepath.Join(filepath.Dir(strings.TrimSpace(string(goMod))), "hack", "tool.sh"), "versitygw")
	build.Stderr = os.Stderr
	path, err := build.Output()
	return strings.TrimSpace(string(path)), err
})

// Start builds the server if need be, which takes some minutes once.
func Start(t testing.TB) *Server {
	t.Helper()
	path, err := binary()
	if err != nil {
		t.Fatalf("cannot build the S3 server: %v", err)
	}
	s := &Server{Address: freeAddress(t), AccessKeyID: "test", SecretAccessKey: token.New()}
	server := exec.Command(path, "--port", s.Address, "--region", Region, "--virtual-domain", Domain,
		"--health", "/health", "--keep-alive", "--quiet", "posix", "--sidecar", t.TempDir(), t.TempDir())
	server.Env = []string{"ROOT_ACCESS_KEY=" + s.AccessKeyID, "ROOT_SECRET_KEY=" + s.SecretAccessKey}
	var output bytes.Buffer
	server.Stdout, server.Stderr = &output, &output
	if err := server.Start(); err != nil {
		t.Fatalf("cannot start the S3 server: %v", err)
	}
	stop := sync.OnceFunc(func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	})
	t.Cleanup(stop)

	for deadline := time.Now().Add(startTimeout); !s.healthy(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			stop()
			t.Fatalf("the S3 server did not start:\n%s", &output)
		}
	}
	if err := s.Client(t).MakeBucket(t.Context(), Bucket, minio.MakeBucketOptions{}); err != nil {
		t.Fatalf("cannot make a bucket: %v", err)
	}
	return s
}

// URL returns the s3:// URL of a key or a prefix in the bucket.
func (s *Server) URL(key string) string {
	query := url.Values{"endpoint": {"http://" + s.Address}, "region": {Region}}
	return (&url.URL{Scheme: "s3", Host: Bucket, Path: "/" + key, RawQuery: query.Encode()}).String()
}

// Setenv puts the server's credentials in PREFIX_ACCESS_KEY_ID and PREFIX_SECRET_ACCESS_KEY.
func (s *Server) Setenv(t testing.TB, prefix string) {
	t.Helper()
	t.Setenv(prefix+"_ACCESS_KEY_ID", s.AccessKeyID)
	t.Setenv(prefix+"_SECRET_ACCESS_KEY", s.SecretAccessKey)
	t.Setenv(prefix+"_SESSION_TOKEN", "")
}

// Upload stores an object under any key that S3 allows.
func (s *Server) Upload(t testing.TB, key string, data []byte) {
	t.Helper()
	if _, err := s.Client(t).PutObject(t.Context(), Bucket, key, bytes.NewReader(data), int64(len(data)), minio.PutObjectOptions{}); err != nil {
		t.Fatalf("cannot upload %s: %v", key, err)
	}
}

// Client returns a client with every right.
func (s *Server) Client(t testing.TB) *minio.Client {
	t.Helper()
	client, err := minio.New(s.Address, &minio.Options{Region: Region, Creds: credentials.NewStaticV4(s.AccessKeyID, s.SecretAccessKey, "")})
	if err != nil {
		t.Fatal(err)
	}
	return client
}

func (s *Server) healthy() bool {
	response, err := (&http.Client{Timeout: 5 * time.Second}).Get("http://" + s.Address + "/health")
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

func freeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}
