#!/usr/bin/env bash
# The node image's entry point: closes the node off, then hands over to kind's.
set -euo pipefail

/shoal/fence.sh
# kind's entry point looks this name up, and takes a loopback answer to mean "use the gateway".
echo '127.0.0.1 host.docker.internal' >>/etc/hosts
exec /usr/local/bin/entrypoint /sbin/init
