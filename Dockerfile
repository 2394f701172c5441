# Any Debian 12 images will do, if the first has what docs/deployment.md says that a build needs.
ARG BUILD_IMAGE=rust:1.95-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/src/target \
    cargo build --locked --release && install --strip target/release/geocert /usr/local/bin/

FROM ${RUNTIME_IMAGE}
# Unpinned, so that each build takes Debian's security fixes.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install --yes --no-install-recommends ca-certificates libssl3 \
    && rm -rf /var/lib/apt/lists/* && install --directory --owner=65532 --group=65532 /data
COPY --from=build /usr/local/bin/geocert /usr/local/bin/
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["geocert"]
