// Command manager is the Shoal operator.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/klog/v2"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/healthz"

	"github.com/shoalvideo/shoal/controllers"
	"github.com/shoalvideo/shoal/internal/version"
)

var pullPolicies = []corev1.PullPolicy{corev1.PullIfNotPresent, corev1.PullAlways, corev1.PullNever}

func main() {
	options := ctrl.Options{
		LeaderElectionID: "shoal-manager.shoal.video",
		// Safe because the process ends when the manager does.
		LeaderElectionReleaseOnCancel: true,
		// Patient, since a slow API server would otherwise restart the manager, and nothing plays through it.
		LeaseDuration: new(35 * time.Second),
		RenewDeadline: new(30 * time.Second),
		RetryPeriod:   new(5 * time.Second),
	}
	var given controllers.Options
	images := &given.Images
	var level slog.Level
	flag.StringVar(&images.Peer, "peer-image", "shoal/peer:"+version.Version, "image of every role but the packager")
	flag.StringVar(&images.Packager, "packager-image", "shoal/packager:"+version.Version, "image of packaging Jobs")
	flag.StringVar((*string)(&images.PullPolicy), "image-pull-policy", string(corev1.PullIfNotPresent), "pull policy of both images")
	flag.StringVar(&options.Metrics.BindAddress, "metrics-listen", "127.0.0.1:8080", "address of /metrics, or 0 for none")
	flag.StringVar(&options.HealthProbeBindAddress, "health-listen", "127.0.0.1:8081", "address of /healthz and /readyz, or 0 for none")
	flag.BoolVar(&options.LeaderElection, "leader-elect", false, "act only while holding the lease in its own namespace")
	flag.StringVar(&given.Namespace, "own-namespace", "", "namespace of the manager's pods and lease (default: the pod's for the lease, shoal-system in NetworkPolicies)")
	flag.Func("watch-namespaces", "`namespaces` to serve, separated by commas (default: all)", func(list string) error {
		for name := range strings.SplitSeq(list, ",") {
			name = strings.TrimSpace(name)
			if problems := validation.IsDNS1123Label(name); len(problems) > 0 {
				return fmt.Errorf("%q is not the name of a namespace", name)
			}
			given.Watched = append(given.Watched, name)
		}
		return nil
	})
	flag.TextVar(&level, "log-level", slog.LevelInfo, "debug, info or error")
	showVersion := flag.Bool("version", false, "print the version")
	flag.Parse()
	if *showVersion {
		fmt.Println("manager version", version.Version)
		return
	}

	log := logr.FromSlogHandler(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
	ctrl.SetLogger(log)
	klog.SetLogger(log)
	if err := run(ctrl.SetupSignalHandler(), options, given); err != nil {
		fmt.Fprintln(os.Stderr, "manager:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, options ctrl.Options, given controllers.Options) error {
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q", flag.Arg(0))
	}
	if !slices.Contains(pullPolicies, given.Images.PullPolicy) {
		return fmt.Errorf("--image-pull-policy is %q, but must be one of %v", given.Images.PullPolicy, pullPolicies)
	}
	config, err := ctrl.GetConfig()
	if err != nil {
		return fmt.Errorf("cannot find a cluster: %w", err)
	}
	options.LeaderElectionNamespace = given.Namespace
	manager, err := controllers.NewManager(ctx, config, options, given)
	if err != nil {
		return err
	}
	if err := errors.Join(manager.AddHealthzCheck("ping", healthz.Ping), manager.AddReadyzCheck("ping", healthz.Ping)); err != nil {
		return err
	}
	ctrl.Log.Info("Starting", "version", version.Version)
	return manager.Start(ctx)
}
