#!/usr/bin/env bash
# Runs the benchmark in bench/NAME, with the binaries in bin/ on the PATH. Further arguments are its own.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$ROOT"

[ -f "bench/$1/main.go" ] || die "no benchmark is named $1; there are: $(cd bench && echo */main.go | sed 's|/main.go||g')"
need ffmpeg ffmpeg
if [ "$1" = browser ]; then
  need_browser
  npm_packages bench/browser
fi
if [ "$1" = router ]; then
  PATH=$PATH:/usr/sbin:/sbin
  need nsenter util-linux
  need tc iproute2
fi
if [ "$1" = live ] || [ "$1" = modes ]; then
  PATH=$PATH:/usr/sbin:/sbin
  need unshare util-linux
  need ip iproute2
fi
PATH=$ROOT/bin:$PATH go run "./bench/$1" "${@:2}"
