//go:build !nocluster

package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/cluster"
)

func init() { commands = append(commands, newStatusCommand) }

func newStatusCommand() *cobra.Command {
	var target cluster.Target
	cmd := &cobra.Command{
		Use:     "status [SWARM]",
		Short:   "Show a cluster's Swarms, their channels and routers, and the reason for their size",
		GroupID: groupTools,
		Args:    cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.StringVar(&target.Kubeconfig, "kubeconfig", "", "the kubeconfig `FILE` (default: as for kubectl)")
	flags.StringVar(&target.Context, "context", "", "the kubeconfig's context (default: its current one)")
	flags.StringVarP(&target.Namespace, "namespace", "n", "", "the namespace (default: the context's)")
	flags.BoolVarP(&target.AllNamespaces, "all-namespaces", "A", false, "look in every namespace")
	timeout := flags.Duration("request-timeout", 30*time.Second, "how long to wait for the cluster, or 0 for no limit")
	asJSON := flags.Bool("json", false, "print one JSON object, with every channel and router")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx := cmd.Context()
		if *timeout > 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, *timeout)
			defer cancel()
		}
		report, err := cluster.Status(ctx, target, append(args, "")[0])
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd, report)
		}
		return report.Print(cmd.OutOrStdout(), time.Now())
	}
	return cmd
}
