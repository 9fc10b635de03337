package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"
)

const (
	managerNamespace = "shoal-system"
	// tick is the unit of processor time in /proc.
	tick = 10 * time.Millisecond
)

// manager is bin/manager as a process of its own, with the installed service account.
type manager struct {
	pid  int
	stop func()
}

// startManager returns once the manager leads. It gets a mount namespace in which /etc/hosts stands in for the cluster's DNS.
func startManager(ctx context.Context, c *cluster, hosts string, fail func(error)) (*manager, error) {
	if err := errors.Join(os.WriteFile(c.file("hosts"), []byte(hosts), 0o600), writeKubeconfig(ctx, c)); err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, "unshare", "--map-root-user", "--mount", "sh", "-c", `mount --bind "$0" /etc/hosts && exec "$@"`, c.file("hosts"),
		"manager", "--kubeconfig", c.file("manager"), "--leader-elect", "--own-namespace", managerNamespace, "--metrics-listen=0", "--health-listen=0")
	logs, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start the manager, which needs Linux and unshare: %w", err)
	}
	var leads, stopping atomic.Bool
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		var last string
		for lines := bufio.NewScanner(logs); lines.Scan(); {
			last = lines.Text()
			if strings.Contains(last, "Starting workers") {
				leads.Store(true)
			}
			if strings.Contains(last, `"level":"ERROR"`) && !stopping.Load() {
				fmt.Fprintln(os.Stderr, last)
			}
		}
		if err := cmd.Wait(); !stopping.Load() {
			fail(errors.Join(fmt.Errorf("the manager ended: %s", last), err))
		}
	}()
	return &manager{pid: cmd.Process.Pid, stop: sync.OnceFunc(func() {
		stopping.Store(true)
		_ = cmd.Process.Signal(syscall.SIGTERM) // It may have ended already.
		<-ended
	})}, until(ctx, leads.Load)
}

func writeKubeconfig(ctx context.Context, c *cluster) error {
	account, token := &corev1.ServiceAccount{ObjectMeta: metav1.ObjectMeta{Namespace: managerNamespace, Name: "shoal-manager"}}, &authenticationv1.TokenRequest{}
	if err := c.client.SubResource("token").Create(ctx, account, token); err != nil {
		return err
	}
	config, err := clientcmd.Load(c.environment.KubeConfig)
	if err != nil {
		return err
	}
	for name := range config.AuthInfos {
		config.AuthInfos[name] = &clientcmdapi.AuthInfo{Token: token.Status.Token}
	}
	return clientcmd.WriteToFile(*config, c.file("manager"))
}

// cpu is user and system time.
func (m *manager) cpu() time.Duration {
	return time.Duration(m.figure("stat", ")", 11)+m.figure("stat", ")", 12)) * tick
}

// peakMiB counts the pages of the program's file too.
func (m *manager) peakMiB() float64 { return float64(m.figure("status", "VmHWM:", 0)) / 1024 }

// figure reads a field, counted from a mark, of a file in /proc. A manager that has ended fails the run by itself.
func (m *manager) figure(file, mark string, field int) int {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", m.pid, file))
	_, rest, _ := strings.Cut(string(text), mark)
	fields := strings.Fields(rest)
	if len(fields) <= field {
		return 0
	}
	value, _ := strconv.Atoi(fields[field])
	return value
}
