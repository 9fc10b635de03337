#!/usr/bin/env bash
# Builds the binaries into a directory, with any further flags for go build.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$ROOT"

out=$1
shift
need_libvpx
step "Building the binaries in $out/"
CGO_ENABLED=0 go build "$@" -o "$out/" ./cmd/manager ./cmd/shoal
# Static, so that it runs beside whichever libvpx the packager image has.
CGO_ENABLED=1 go build "$@" -tags libvpx -ldflags '-linkmode external -extldflags -static' -o "$out/" ./cmd/shoal-vp9
