# shellcheck shell=bash
# Shared by the scripts in hack/. Source it; do not run it.

set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# Outside the checkout, so that a fresh clone reuses what took long to build.
CACHE=${SHOAL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/shoal}

step() { printf '==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

have() { command -v "$1" >/dev/null 2>&1; }

# digest prints a short hash of its standard input.
digest() { sha256sum | cut -c1-12; }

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

# need COMMAND PACKAGE... installs the Debian packages if COMMAND is missing.
need() {
  local command=$1
  shift
  have "$command" && return
  have apt-get || die "$command is missing: install it and run this again (on Debian it comes with: $*)"
  step "Installing $*"
  as_root apt-get update -qq >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# tool NAME prints the path of a pinned tool, building it first if needed.
tool() { "$ROOT/hack/tool.sh" "$1"; }
