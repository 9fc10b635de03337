# The S3 server of the end-to-end suite. hack/e2e.sh puts the binary beside this file's copy.
FROM scratch
COPY versitygw /
USER 65532:65532
ENTRYPOINT ["/versitygw"]
