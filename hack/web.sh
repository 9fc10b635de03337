#!/usr/bin/env bash
# Runs one of web/package.json's scripts, after installing the packages if the lock file has changed.
# shellcheck source=hack/lib.sh
source "$(dirname "$0")/lib.sh"

need_go
cd "$ROOT/web"
npm_packages .
quietly npm run "$1"
