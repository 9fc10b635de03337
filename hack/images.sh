#!/usr/bin/env bash
# Builds shoal/manager, shoal/peer and shoal/packager, and prints their names.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=hack/engine.sh
source "$ROOT/hack/engine.sh"
cd "$ROOT"

version=$(sed -n 's/^var Version = "\(.*\)"$/\1/p' internal/version/version.go)

[ "$(uname)" = Linux ] || die "the images hold binaries that are compiled on this machine, so it must run Linux"
use_engine
# Unstamped binaries stay the same from commit to commit, and so do their layers.
# No pod runs the cluster commands, and Kubernetes' libraries would take memory in each.
hack/build.sh bin/image -tags nocluster -buildvcs=false -ldflags '-s -w'

ffmpeg_flags=() static_flags=()
if ! { pull debian:bookworm-slim && pull alpine:3; }; then
  base=$(debian_image ffmpeg ca-certificates ffmpeg)
  ffmpeg_flags=(--network none --build-arg "BASE=$base")
  static_flags=(--build-arg "CERTIFICATES=$base")
fi

step "Building the images"
build_image "shoal/manager:$version" . --file images/manager/Dockerfile "${static_flags[@]}"
build_image "shoal/peer:$version" . --file images/peer/Dockerfile "${static_flags[@]}"
build_image "shoal/packager:$version" . --file images/packager/Dockerfile "${ffmpeg_flags[@]}"
printf '%s\n' shoal/{manager,peer,packager}:"$version"
