#!/usr/bin/env bash
# Builds the binaries into a directory, with any further flags for go build.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$ROOT"

out=$1
shift
need_go
need_libvpx
step "Building the binaries in $out/"
CGO_ENABLED=0 go build "$@" -o "$out/" ./cmd/manager ./cmd/shoal
ln -sf shoal "$out/kubectl-shoal"
# Static, so that it runs beside whichever libvpx the packager image has.
if [ "$(uname)" = Linux ]; then set -- "$@" -ldflags '-linkmode external -extldflags -static'; fi
CGO_ENABLED=1 go build "$@" -tags libvpx -o "$out/" ./cmd/shoal-vp9
