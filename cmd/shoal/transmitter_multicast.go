package main

import (
	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/loops/multicast"
)

// multicastFlags are those of every command that sends or takes multicast. Check the options before use.
func multicastFlags(cmd *cobra.Command, options *multicast.Options) {
	cmd.Flags().StringVar(&options.Interface, "multicast-interface", "", "network interface for multicast; without it, the routing table decides")
	cmd.Flags().IntVar(&options.TTL, "multicast-ttl", multicast.DefaultTTL, "time to live of the multicast that is sent; 1 keeps it on this network")
}
