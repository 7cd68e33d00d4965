package dev.psyncrelay.runtime;

import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.config.TlsSettings;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.NetUtil;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * TLS for the links in both directions. Any thread may call, and the handlers are made without
 * reading a file. New connections use renewed files; open ones are left alone.
 */
public final class Tls implements AutoCloseable {
  private static final Duration RENEWAL_CHECK = Duration.ofSeconds(1);

  private final boolean replication;
  private final boolean verifiesName;

  /** The servers that the settings named at the start. */
  private final List<Endpoint> configured;

  private final @Nullable TlsRenewal renewal;

  /** Throws {@link ConfigException} if the tls-* directives or their files cannot be used. */
  public Tls(LiveSettings settings) {
    TlsSettings tls = settings.current().tls();
    replication = tls.replication();
    verifiesName = settings.current().tlsVerifyName();
    configured = serversIn(settings.current());
    List<String> names =
        configured.stream()
            .filter(server -> !isAddress(server))
            .map(server -> server.host().replaceFirst("\\.$", ""))
            .distinct()
            .toList();
    renewal = tls.enabled() ? new TlsRenewal(tls, names).checkEvery(RENEWAL_CHECK) : null;
  }

  private static List<Endpoint> serversIn(Settings settings) {
    return Stream.of(
            Stream.ofNullable(settings.replicaOf()),
            settings.snapshotSources().stream(),
            Stream.ofNullable(settings.sentinelMonitor())
                .flatMap(monitor -> monitor.sentinels().stream()),
            Stream.ofNullable(settings.clusterFollow()).flatMap(follow -> follow.nodes().stream()))
        .flatMap(servers -> servers)
        .toList();
  }

  private static boolean isAddress(Endpoint server) {
    return NetUtil.isValidIpV4Address(server.host()) || NetUtil.isValidIpV6Address(server.host());
  }

  /** Throws what the constructor would. */
  public static void check(Settings settings) {
    if (settings.tls().enabled()) {
      var unused = new TlsContexts(settings.tls());
    }
  }

  /** The first handler for a connection to {@code tls-port}. */
  public SslHandler serverHandler(ByteBufAllocator allocator, String clientHost) {
    return contexts().serverHandler(allocator, clientHost);
  }

  /** Whether {@code tls-replication} is on. */
  public boolean securesReplication() {
    return replication;
  }

  /**
   * The first handler for a link to a server, or null unless {@code tls-replication} is on.
   * Sentinel names servers by address, so one at an address that the settings do not name may prove
   * itself by any name that they do.
   */
  public @Nullable SslHandler clientHandler(
      ByteBufAllocator allocator, Endpoint server, TlsEngine engine) {
    if (!replication) {
      return null;
    }
    if (!verifiesName) {
      return client(engine).peerHandler(allocator, server);
    }
    return isAddress(server) && !configured.contains(server)
        ? client(engine).addressHandler(allocator, server)
        : client(engine).nameHandler(allocator, server);
  }

  /**
   * The first handler for a link to a sibling, replica or leaf, or null if TLS is off altogether.
   * These are dialled by address, so a certificate from the configured authority is accepted under
   * any name. If no authority is configured, the name is checked too.
   */
  public @Nullable SslHandler peerHandler(
      ByteBufAllocator allocator, Endpoint peer, TlsEngine engine) {
    return renewal == null ? null : client(engine).peerHandler(allocator, peer);
  }

  private TlsClient client(TlsEngine engine) {
    return engine == TlsEngine.JDK ? contexts().client : contexts().fastestClient;
  }

  private TlsContexts contexts() {
    if (renewal == null) {
      throw new IllegalStateException("TLS is off");
    }
    return renewal.current();
  }

  @Override
  public void close() {
    if (renewal != null) {
      renewal.close();
    }
  }
}
