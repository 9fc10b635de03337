# shellcheck shell=bash
# Finds a container engine, and gets base images with or without a registry. Source it after lib.sh.

choose_engine() {
  if [ -n "${SHOAL_ENGINE:-}" ]; then
    echo "$SHOAL_ENGINE"
  elif docker info >/dev/null 2>&1 && ! docker --version | grep -qi podman; then
    echo docker
  else
    echo podman
  fi
}

# podman_settings prints a containers.conf for a host that is itself a sandbox, where limits can only be lowered.
podman_settings() {
  local files processes
  files=$(ulimit -Hn)
  processes=$(ulimit -Hu)
  if [ "$processes" = unlimited ] || [ "$processes" -gt 30000 ]; then processes=30000; fi
  cat <<EOF
[containers]
default_ulimits = ["nofile=$files:$files", "nproc=$processes:$processes"]
[engine]
cgroup_manager = "cgroupfs"
events_logger = "file"
# crun refuses a mix of both versions of cgroups.
runtime = "runc"
EOF
}

# wrap_podman puts a podman on the PATH, for kind too, that runs as root with the settings this host needs.
wrap_podman() {
  local dir=$CACHE/podman command=()
  # A script that called this one has done it already.
  [ "$(command -v podman)" != "$dir/podman" ] || return 0
  mkdir -p "$dir"
  if [ "$(id -u)" != 0 ]; then
    have sudo || die "kind's nodes need podman to run as root, and sudo is not installed"
    command+=(sudo)
  fi
  if [ ! -d /run/systemd/system ]; then
    need runc runc
    podman_settings >"$dir/containers.conf.$$"
    mv "$dir/containers.conf.$$" "$dir/containers.conf"
    command+=(env "CONTAINERS_CONF=$dir/containers.conf")
  fi
  command+=("$(command -v podman)")
  printf '#!/usr/bin/env bash\nexec %s"$@"\n' "$(printf '%q ' "${command[@]}")" >"$dir/podman.$$"
  chmod +x "$dir/podman.$$"
  mv "$dir/podman.$$" "$dir/podman"
  PATH=$dir:$PATH
}

# use_engine sets ENGINE to docker or podman, and installs podman if there is neither.
use_engine() {
  ENGINE=$(choose_engine)
  case $ENGINE in
    docker) ;;
    podman)
      have podman || install_packages "A container engine (Docker or podman)" podman runc netavark aardvark-dns iptables
      if [ "$(uname)" = Linux ]; then wrap_podman; fi
      ;;
    *) die "SHOAL_ENGINE must be docker or podman, not '$ENGINE'" ;;
  esac
  quietly "$ENGINE" info || die "$ENGINE does not answer: start it and run this again"
  export SHOAL_ENGINE=$ENGINE KIND_EXPERIMENTAL_PROVIDER=$ENGINE
}

have_image() { "$ENGINE" image inspect "$1" >/dev/null 2>&1; }

# pull IMAGE fails if no registry gives the image. A failure is remembered, so that only one run waits for it.
pull() {
  local image=$1 refusal=$CACHE/no-registry limit=()
  case ${SHOAL_PULL:-auto} in
    never) return 1 ;;
    auto) if have_image "$image"; then return 0; elif [ -e "$refusal" ]; then return 1; fi ;;
    retry) rm -f "$refusal" ;;
    *) die "SHOAL_PULL must be auto, never or retry, not '$SHOAL_PULL'" ;;
  esac
  step "Pulling $image"
  # With the transport named, podman reads a short name as Docker does.
  if [ "$ENGINE" = podman ]; then image=docker://$image; fi
  if have timeout; then limit=(timeout --foreground 600); fi
  ${limit[@]+"${limit[@]}"} "$ENGINE" pull "$image" >&2 && return
  step "Could not pull $1. Base images will be built here from now on; SHOAL_PULL=retry tries again"
  mkdir -p "$CACHE"
  touch "$refusal"
  return 1
}

# debian_image NAME PACKAGE... prints the name of a minimal Debian image with these packages, bootstrapping it if needed.
debian_image() {
  local name=$1 suite=bookworm image dir
  shift
  image=localhost/shoal/$name:$(echo "$suite $*" | digest)
  if ! have_image "$image"; then
    need mmdebstrap mmdebstrap debian-archive-keyring
    step "Bootstrapping Debian for $name (once; a few minutes)"
    dir=$(scratch_dir)
    quietly as_root mmdebstrap --variant=minbase --include="$*" \
      --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
      --customize-hook="rm \"\$1/etc/resolv.conf\" \"\$1/etc/hostname\"" "$suite" "$dir/root.tar"
    quietly "$ENGINE" import --change 'ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' \
      "$dir/root.tar" "$image"
  fi
  echo "$image"
}

# build_image IMAGE CONTEXT FLAG... builds an image, reusing unchanged layers, and removes the one that it replaces.
build_image() {
  local image context=$2 previous
  image=$(local_name "$1")
  shift 2
  previous=$("$ENGINE" image inspect --format '{{.Id}}' "$image" 2>/dev/null || true)
  quietly "$ENGINE" build --tag "$image" "$@" "$context"
  if [ -n "$previous" ] && [ "$("$ENGINE" image inspect --format '{{len .RepoTags}}' "$previous" 2>/dev/null)" = 0 ]; then
    # The engine refuses while a container uses it.
    "$ENGINE" rmi "$previous" >/dev/null 2>&1 || true
  fi
}

# local_name IMAGE prints what the engine calls an image that was built here.
local_name() {
  if [ "$ENGINE" = podman ] && [[ $1 != localhost/* ]]; then echo "localhost/$1"; else echo "$1"; fi
}

# save_image IMAGE FILE [NAME] writes an archive that a node imports as NAME, by default IMAGE.
save_image() {
  local image=$1 file=$2 name=${3:-$1}
  if [ "$ENGINE" = podman ]; then
    quietly podman push "$(local_name "$image")" "docker-archive:$file:$name"
  else
    docker tag "$image" "$name"
    docker save --output "$file" "$name"
  fi
}
