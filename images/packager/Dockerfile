# The packager and the ingest, with ffmpeg and the VP9 helper.
# `make images` compiles the binaries and builds this.
ARG BASE=debian:bookworm-slim
FROM $BASE
# A base that was bootstrapped for want of a registry has ffmpeg already.
RUN command -v ffmpeg || { \
      apt-get update && \
      apt-get install -y --no-install-recommends ca-certificates ffmpeg && \
      rm -rf /var/lib/apt/lists/*; \
    }
LABEL org.opencontainers.image.title="Shoal packager"
USER 65532:65532
ENTRYPOINT ["/shoal"]
COPY bin/image/shoal-vp9 bin/image/shoal /
