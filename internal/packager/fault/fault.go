// Package fault tells failures that a person must mend from those that may pass.
package fault

import (
	"errors"
	"fmt"
)

type permanent struct{ error }

func (p permanent) Unwrap() error { return p.error }

// Permanentf returns an error for which trying again will not help.
func Permanentf(format string, args ...any) error { return permanent{fmt.Errorf(format, args...)} }

// IsPermanent reports whether err wraps an error from Permanentf.
func IsPermanent(err error) bool { return errors.As(err, &permanent{}) }
