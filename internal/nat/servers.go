// Package nat helps peers behind NAT to reach each other: it answers STUN,
// and makes the list of STUN and TURN servers that a tracker hands to a peer.
package nat

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pion/stun/v4"
	"github.com/pion/turn/v5"

	"github.com/shoalvideo/shoal/internal/wire"
)

// CredentialLifetime is how long a TURN credential is good for. Every reply of a tracker brings a new one.
const CredentialLifetime = time.Hour

const (
	secretOption  = ",secret-file="
	maxSecretSize = 4 << 10
)

// Servers are those that peers are told of. The zero value has none.
type Servers struct {
	// STUNPort, if set, is that of a STUN service on the host at which the peer reached the Swarm.
	STUNPort int
	listed   []*server
}

type server struct {
	url        string
	secretFile string
	secret     atomic.Pointer[string]
}

// Add takes stun:HOST[:PORT], or turn:HOST[:PORT][?transport=udp|tcp],secret-file=PATH, or their forms with TLS.
func (s *Servers) Add(spec string) error {
	address, file, _ := strings.Cut(spec, secretOption)
	uri, err := stun.ParseURI(address)
	if err != nil || strings.ContainsAny(uri.Host, "@/, ") || uri.Port < 1 || uri.Port > 65535 {
		// The text is left out, as it may hold a password.
		return errors.New("must be stun:HOST:PORT or turn:HOST:PORT" + secretOption + "PATH")
	}
	switch relays := uri.Scheme == stun.SchemeTypeTURN || uri.Scheme == stun.SchemeTypeTURNS; {
	case relays && file == "":
		return fmt.Errorf("%s needs %sPATH, a file with the server's shared secret", address, secretOption)
	case !relays && file != "":
		return fmt.Errorf("%s is a STUN server, which takes no secret", address)
	}
	added := &server{url: address, secretFile: file}
	if err := added.reload(); err != nil {
		return err
	}
	s.listed = append(s.listed, added)
	return nil
}

// Reload reads the secrets again. One that cannot be read stays as it was. It may run beside For.
func (s *Servers) Reload() error {
	var failures []error
	for _, server := range s.listed {
		failures = append(failures, server.reload())
	}
	return errors.Join(failures...)
}

func (s *server) reload() error {
	if s.secretFile == "" {
		return nil
	}
	secret, err := readSecret(s.secretFile)
	if err != nil {
		return fmt.Errorf("the secret of %s: %w", s.url, err)
	}
	s.secret.Store(&secret)
	return nil
}

func readSecret(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxSecretSize+1))
	if err != nil {
		return "", err
	}
	secret := bytes.TrimRight(data, "\r\n")
	if len(secret) == 0 || len(data) > maxSecretSize {
		return "", fmt.Errorf("%s must hold 1 to %d bytes", path, maxSecretSize)
	}
	return string(secret), nil
}

// For returns the servers for a peer, which reached the Swarm with the given Host header.
func (s *Servers) For(peer wire.PeerID, host string) []wire.ICEServer {
	var servers []wire.ICEServer
	if name := (&url.URL{Host: host}).Hostname(); s.STUNPort != 0 && name != "" {
		servers = append(servers, wire.ICEServer{URLs: []string{"stun:" + net.JoinHostPort(name, strconv.Itoa(s.STUNPort))}})
	}
	for _, server := range s.listed {
		entry := wire.ICEServer{URLs: []string{server.url}}
		if secret := server.secret.Load(); secret != nil {
			// Its only error is that of writing to a hash, which never fails.
			entry.Username, entry.Credential, _ = turn.GenerateLongTermTURNRESTCredentials(*secret, strconv.FormatUint(uint64(peer), 16), CredentialLifetime)
		}
		servers = append(servers, entry)
	}
	return servers
}
