// Command shoal is the command-line tool and every data-plane role.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/terminal"
	"github.com/shoalvideo/shoal/internal/version"
)

// Groups of commands in the help.
const (
	groupTools = "tools"
	groupRoles = "roles"
)

// commands is filled by each command's own file.
var commands []func() *cobra.Command

// exitError gives a failure an exit status other than 1.
type exitError struct {
	error
	status int
}

func (e exitError) Unwrap() error { return e.error }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal then ends the process at once.
	context.AfterFunc(ctx, stop)
	root := newRootCommand()
	if strings.HasPrefix(filepath.Base(os.Args[0]), "kubectl-") {
		root.Annotations = map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl shoal"}
	}
	err := root.ExecuteContext(ctx)
	if err == nil {
		return
	}
	fmt.Fprintln(os.Stderr, "shoal:", terminal.Lines(err.Error()))
	failure := exitError{status: 1}
	errors.As(err, &failure)
	os.Exit(failure.status)
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "shoal",
		Short:         "Peer-to-peer video delivery",
		Version:       version.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().BoolP("verbose", "v", false, "log details")
	root.AddGroup(
		&cobra.Group{ID: groupTools, Title: "Commands:"},
		&cobra.Group{ID: groupRoles, Title: "Roles that pods run:"},
	)
	for _, newCommand := range commands {
		root.AddCommand(newCommand())
	}
	return root
}

// logger writes to the command's standard error.
func logger(cmd *cobra.Command) *slog.Logger {
	level := slog.LevelInfo
	if verbose, _ := cmd.Flags().GetBool("verbose"); verbose {
		level = slog.LevelDebug
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: level}))
}

func printJSON(cmd *cobra.Command, value any) error {
	return json.NewEncoder(cmd.OutOrStdout()).Encode(value)
}
