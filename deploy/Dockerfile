# From the repository's root: docker build -f deploy/Dockerfile -t psync-relay:0.3.0 .

# Needs Maven and a JDK, 17 or later.
ARG BUILD_IMAGE=maven:3.9-eclipse-temurin-17
# Needs java on PATH, bash, coreutils and glibc.
ARG RUNTIME_IMAGE=eclipse-temurin:17-jre

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
# The chmod is for a checkout made under a strict umask, which user 10001 could not read.
RUN mvn -B -q -Dquick -Dmaven.test.skip -pl proxy -am package \
 && jar -xf proxy/target/psync-relay.jar META-INF/native linux \
 && cp linux/"$(uname -m | sed s/x86_64/amd64/)"/libzstd-jni-*.so META-INF/native/ \
 && chmod -R a+rX LICENSE README.md docs bin/psync-relay deploy/psync-relay-probe

FROM ${RUNTIME_IMAGE}
LABEL org.opencontainers.image.title="psync-relay" \
      org.opencontainers.image.description="A transparent Redis replication relay with a disk backlog" \
      org.opencontainers.image.licenses="Apache-2.0"

# On Java's library path. Otherwise epoll, BoringSSL and zstd are unpacked into /tmp, and the relay
# does without them where that is read-only or noexec.
COPY --from=build /src/META-INF/native/ /usr/java/packages/lib/
COPY --from=build /src/proxy/target/psync-relay.jar /src/LICENSE /usr/share/psync-relay/
COPY --from=build /src/README.md /usr/share/doc/psync-relay/
COPY --from=build /src/docs/ /usr/share/doc/psync-relay/docs/
COPY --from=build /src/bin/psync-relay /src/deploy/psync-relay-probe /usr/local/bin/
ENV PSYNC_RELAY_JAR=/usr/share/psync-relay/psync-relay.jar

# A short run against itself makes the class archive, which shortens every start. A Java that cannot
# make one does without.
RUN JAVA_OPTS="-XX:ArchiveClassesAtExit=${PSYNC_RELAY_JAR%.jar}.jsa -Xlog:cds*=off" timeout 5 psync-relay \
      --bind 127.0.0.1 --port 16380 --http-port 19380 --replicaof 127.0.0.1 16380 --dir /tmp/trial; \
    rm -rf /tmp/trial

# The default dir, ./data, lands on the volume. A volume for an archive gets the second folder's owner.
RUN install -d -o 10001 -g 10001 /var/lib/psync-relay /var/lib/psync-relay-archive
WORKDIR /var/lib/psync-relay
VOLUME /var/lib/psync-relay

# A number, so that Kubernetes can check runAsNonRoot.
USER 10001:10001
EXPOSE 6380 9380
HEALTHCHECK --interval=10s --timeout=10s --start-period=30s CMD ["psync-relay-probe", "127.0.0.1:9380/livez"]
ENTRYPOINT ["psync-relay"]
