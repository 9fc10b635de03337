package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/origin"
	"github.com/shoalvideo/shoal/internal/store"
)

func init() { commands = append(commands, newOriginCommand) }

func newOriginCommand() *cobra.Command {
	var dir, address string
	cmd := &cobra.Command{
		Use:     "origin --dir DIR",
		Short:   "Serve a directory as a Swarm's store",
		Long:    "Serve a directory as a Swarm's store. Reads are open; writes need the token in " + storeTokenVariable + ".",
		GroupID: groupRoles,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			storeToken := os.Getenv(storeTokenVariable)
			if storeToken == "" {
				return fmt.Errorf("%s is not set: it holds the token that uploads must present", storeTokenVariable)
			}
			s, err := store.NewDir(dir)
			if err != nil {
				return err
			}
			listener, err := httpserver.Listen(cmd.Context(), address)
			if err != nil {
				return err
			}
			log := logger(cmd)
			log.Info("origin started", "dir", dir, "internal", listener.Addr())
			m := metrics.New("origin")
			m.Volume(dir)
			return httpserver.Serve(cmd.Context(), listener, m.Internal(origin.NewHandler(m.Store(s), storeToken, log)))
		},
	}
	cmd.Flags().StringVar(&dir, "dir", "", "the directory that holds the store")
	cmd.Flags().StringVar(&address, "internal-listen", "127.0.0.1:9090", "address of the store API and the metrics; do not expose it")
	cobra.CheckErr(cmd.MarkFlagRequired("dir"))
	return cmd
}
