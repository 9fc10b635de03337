package main

import (
	"io"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

func TestATransmitterRefusesLoopFlagsThatItCannotFollow(t *testing.T) {
	for flags, cause := range map[string]string{
		"--multicast-ttl 0":                                   "above zero",
		"--multicast-ttl 256":                                 "from 1 to 255",
		"--multicast-interface absent":                        `interface "absent"`,
		"--transmitters 127.0.0.1":                            "--transmitters: \"127.0.0.1\" is not HOST:PORT",
		"--transmitters 127.0.0.1:9090 --advertise localhost": "an IP address in --advertise",
	} {
		root := newRootCommand()
		root.SetArgs(append([]string{"transmitter", "--store", t.TempDir()}, strings.Fields(flags)...))
		root.SetErr(io.Discard)
		NewWithT(t).Expect(root.ExecuteContext(t.Context())).To(MatchError(ContainSubstring(cause)), flags)
	}
}
