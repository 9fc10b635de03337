# shellcheck shell=bash
# Shared by the scripts in hack/. Source it; do not run it.

set -euo pipefail
# A failure inside $(...) must stop the script too. Bash 3 lacks the option.
shopt -s inherit_errexit 2>/dev/null || true

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# Outside the checkout, so that a fresh clone reuses what took long to build.
CACHE=${SHOAL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/shoal}
export KUBECACHEDIR=$CACHE/kubectl

step() { printf '==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

have() { command -v "$1" >/dev/null 2>&1; }

# digest prints a short hash of its standard input.
digest() { if have sha256sum; then sha256sum; else shasum -a 256; fi | cut -c1-12; }

# as_root runs a command as root, through sudo where needed.
as_root() {
  if [ "$(id -u)" = 0 ]; then
    "$@"
  elif have sudo; then
    sudo "$@"
  else
    die "'$*' needs root, and sudo is not installed"
  fi
}

# install_packages WHAT PACKAGE... installs Debian packages, or says that WHAT is missing.
install_packages() {
  local what=$1
  shift
  have apt-get || die "$what is missing: install it and run this again (on Debian it comes with: $*)"
  step "Installing $*"
  as_root apt-get update -qq >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    -o DPkg::Lock::Timeout=300 "$@" >/dev/null
}

# need COMMAND PACKAGE... installs the Debian packages if COMMAND is missing.
need() { have "$1" || install_packages "$@"; }

# quietly runs a command and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || {
    printf '%s\n' "$output" >&2
    return 1
  }
}

# tool NAME prints the path of a pinned tool, building it first if needed.
tool() { "$ROOT/hack/tool.sh" "$1"; }

# use_tools NAME... puts pinned tools first on the PATH.
use_tools() {
  local name path
  for name in "$@"; do
    path=$(tool "$name")
    PATH=${path%/*}:$PATH
  done
}

# scratch_dir prints a new directory that is removed when the script ends.
SCRATCH=${TMPDIR:-/tmp}/shoal.$$.$RANDOM
scratch_dir() {
  [ -O "$SCRATCH" ] || mkdir -m 700 "$SCRATCH"
  mktemp -d "$SCRATCH/XXXXXX"
}

# at_exit COMMAND runs a command when the script ends, the last one named first.
CLEANUP="rm -rf $(printf %q "$SCRATCH")"
at_exit() { CLEANUP="$(printf '%q ' "$@") || true; $CLEANUP"; }
trap 'eval "$CLEANUP"' EXIT

# Debian's own Go is too old to install.
need_go() { have go || die "Go is missing: install version $(awk '$1 == "go" {print $2}' "$ROOT/go.mod") or later"; }

# need_node puts npm and a Node.js that ESLint and Playwright accept on the PATH. Debian 12's is too old,
# but its npm can fetch a newer one.
need_node() {
  local version=22.20.0 dir
  need npm nodejs npm
  node -e 'const [major, minor] = process.versions.node.split(".").map(Number); process.exit(major * 100 + minor < 2019 ? 1 : 0)' && return
  [ "$(uname)" = Linux ] || die "Node.js $(node --version) is too old: install version 20.19 or later"
  dir=$CACHE/node-$version
  if [ ! -x "$dir/node_modules/node/bin/node" ]; then
    step "Fetching Node.js $version (once; kept in $CACHE)"
    quietly npm install --prefix "$dir" --ignore-scripts --no-audit --no-fund "node@npm:node-linux-$(node -p process.arch)@$version"
  fi
  PATH=$dir/node_modules/node/bin:$PATH
}

# need_promtool puts Prometheus's checker on the PATH. Debian's package would start a server, so it is only unpacked.
need_promtool() {
  local dir
  PATH=$PATH:$CACHE/promtool
  have promtool && return
  have apt-get || die "promtool is missing: install Prometheus and run this again"
  step "Fetching promtool (once; kept in $CACHE)"
  dir=$(scratch_dir)
  as_root apt-get update -qq >&2
  # From Debian 13 on, it is a package of its own.
  (cd "$dir" && { apt-get download promtool >/dev/null 2>&1 || quietly apt-get download prometheus; } && dpkg-deb --extract ./*.deb .)
  mkdir -p "$CACHE/promtool"
  mv "$dir/usr/bin/promtool" "$CACHE/promtool/"
}

# need_libvpx installs what the VP9 helper is compiled with.
need_libvpx() {
  need cc gcc libc6-dev
  echo '#include <vpx/vp8cx.h>' | cc -E - >/dev/null 2>&1 || install_packages "libvpx, with its headers," libvpx-dev
}

# npm_packages DIR installs a directory's packages if its lock file has changed.
npm_packages() {
  need_node
  cmp -s "$1/package-lock.json" "$1/node_modules/.installed" && return
  step "Installing the npm packages"
  (cd "$1" && quietly npm ci --ignore-scripts --no-audit --no-fund)
  cp "$1/package-lock.json" "$1/node_modules/.installed"
}

# need_browser installs Chromium, and what keeps it in a network namespace.
need_browser() {
  need chromium chromium
  need unshare util-linux
  PATH=$PATH:/usr/sbin:/sbin need ip iproute2
}
