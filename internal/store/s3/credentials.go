package s3

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

// roleTimeout is short because, off a cloud, the metadata service is an address that never answers.
const roleTimeout = 5 * time.Second

// ErrNoCredentials is wrapped by the error when none were given and the surroundings have none.
var ErrNoCredentials = errors.New("no S3 credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or give the workload a role")

// Credentials are an access key. The zero value stands for the ambient ones.
type Credentials struct {
	AccessKeyID, SecretAccessKey, SessionToken string
}

// FromEnvironment reads PREFIX_ACCESS_KEY_ID, PREFIX_SECRET_ACCESS_KEY and PREFIX_SESSION_TOKEN.
func FromEnvironment(prefix string) Credentials {
	// A Secret made from a file often ends in a newline.
	read := func(name string) string { return strings.TrimSpace(os.Getenv(prefix + "_" + name)) }
	return Credentials{read("ACCESS_KEY_ID"), read("SECRET_ACCESS_KEY"), read("SESSION_TOKEN")}
}

func (c Credentials) provider() (*credentials.Credentials, error) {
	if c == (Credentials{}) {
		c = FromEnvironment("AWS")
	}
	switch {
	case c == (Credentials{}):
		return credentials.New(new(ambient)), nil
	case c.AccessKeyID == "" || c.SecretAccessKey == "":
		return nil, errors.New("S3 credentials need both an access key ID and a secret access key")
	}
	return credentials.NewStaticV4(c.AccessKeyID, c.SecretAccessKey, c.SessionToken), nil
}

// ambient tries the AWS profile, then the workload's role. Unlike credentials.Chain it
// reports a failure, where that would go on unsigned and be refused for no clear reason.
type ambient struct {
	current credentials.Provider
}

func (a *ambient) IsExpired() bool { return a.current == nil || a.current.IsExpired() }

func (a *ambient) Retrieve() (credentials.Value, error) { return a.RetrieveWithCredContext(nil) }

func (a *ambient) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	a.current = nil
	profile := new(credentials.FileAWSCredentials)
	value, err := profile.RetrieveWithCredContext(cc)
	if err == nil && value.AccessKeyID != "" {
		a.current = profile
		return value, nil
	}
	if name := os.Getenv("AWS_PROFILE"); name != "" && err != nil {
		return value, fmt.Errorf("%w (profile %s: %w)", ErrNoCredentials, name, err)
	}
	role, ok := workloadRole()
	if !ok {
		return value, ErrNoCredentials
	}
	if value, err = role.RetrieveWithCredContext(cc); err != nil {
		return value, fmt.Errorf("%w (asking for a role: %w)", ErrNoCredentials, err)
	}
	a.current = role
	return value, nil
}

// workloadRole follows the variables that AWS's own tools do.
func workloadRole() (*credentials.IAM, bool) {
	role := &credentials.IAM{Client: &http.Client{Timeout: roleTimeout}}
	named := slices.ContainsFunc(
		[]string{"AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI"},
		func(name string) bool { return os.Getenv(name) != "" })
	if named {
		return role, true
	}
	role.Endpoint = strings.TrimSuffix(os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT"), "/")
	return role, !strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "true")
}
