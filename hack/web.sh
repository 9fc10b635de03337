#!/usr/bin/env bash
# Runs one of web/package.json's scripts, after installing the packages if the lock file has changed.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"

need_node
cd "$ROOT/web"
if ! cmp -s package-lock.json node_modules/.installed; then
  step "Installing the web packages"
  quietly npm ci --ignore-scripts --no-audit --no-fund
  cp package-lock.json node_modules/.installed
fi
quietly npm run "$1"
