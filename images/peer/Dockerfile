# Every role but the packager: origin, transmitter, tracker, router, seeding peer and viewer.
# `make images` compiles the binary and builds this.
ARG CERTIFICATES=alpine:3
FROM $CERTIFICATES AS certificates

FROM scratch
COPY --from=certificates /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
LABEL org.opencontainers.image.title="Shoal peer" org.opencontainers.image.licenses=Apache-2.0
USER 65532:65532
ENTRYPOINT ["/shoal"]
COPY bin/image/shoal /
