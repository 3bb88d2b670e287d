# docs/deployment.md explains how to run this image.

FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked --package axle

FROM debian:bookworm-slim
# Axle verifies backends and PostgreSQL with the system's certificate authorities.
# The package is not pinned, because Debian removes old versions from its archive.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 axle \
    && useradd --uid 10001 --gid axle --home-dir /var/lib/axle --shell /usr/sbin/nologin axle \
    && install -d -o axle -g axle -m 700 /var/lib/axle
COPY --from=build /src/target/release/axle /usr/local/bin/axle
COPY LICENSE /usr/share/doc/axle/

# The user is a number, so that Kubernetes can tell that it is not root.
USER 10001:10001
# By default, the SQLite database and the folder of descriptors are in the working directory.
WORKDIR /var/lib/axle
VOLUME /var/lib/axle
ENV AXLE_SERVER__LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["axle"]
CMD ["serve"]
