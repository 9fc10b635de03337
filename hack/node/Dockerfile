# A kind node, for machines that reach no image registry. hack/node-image.sh fills the context.
ARG BASE
FROM $BASE
COPY root/ /
ARG PAUSE_IMAGE
RUN /shoal/install.sh "$PAUSE_IMAGE"
ENV container=docker
STOPSIGNAL SIGRTMIN+3
ENTRYPOINT ["/shoal/boot.sh"]
