package dev.psyncrelay.lab;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.channels.FileLock;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Hands out ports below the ephemeral range, so that a restart finds its port still free. A port is
 * reserved against other builds by a lock on its byte of a shared file, until this JVM exits.
 */
final class Ports {
  static final InetAddress LOOPBACK = Unchecked.get(() -> InetAddress.getAllByName(Peer.HOST)[0]);

  private static final int FIRST = 12_000;
  private static final int END = 32_000;
  private static final RandomAccessFile RESERVATIONS = openReservations();
  private static final Set<Integer> TRIED = new HashSet<>();
  private static final Set<FileLock> HELD = new HashSet<>();

  private Ports() {}

  static synchronized int reserve() {
    while (TRIED.size() < END - FIRST) {
      int port = ThreadLocalRandom.current().nextInt(FIRST, END);
      if (TRIED.add(port) && lock(port) && isFree(port)) {
        return port;
      }
    }
    throw new IllegalStateException("no free port between " + FIRST + " and " + END);
  }

  static ServerSocket listen(int port) throws IOException {
    return new ServerSocket(port, 128, LOOPBACK);
  }

  private static boolean lock(int port) {
    try {
      FileLock lock = RESERVATIONS.getChannel().tryLock(port, 1, false);
      return lock != null && HELD.add(lock);
    } catch (IOException e) {
      throw new IllegalStateException("cannot reserve a port", e);
    }
  }

  /** Does not listen: a process that is spawned meanwhile would inherit the port for a moment. */
  private static boolean isFree(int port) {
    try (var probe = new Socket()) {
      probe.setReuseAddress(true);
      probe.bind(new InetSocketAddress(LOOPBACK, port));
      return true;
    } catch (IOException taken) {
      return false;
    }
  }

  private static RandomAccessFile openReservations() {
    String name = "psync-relay-ports-" + System.getProperty("user.name") + ".lock";
    Path file = Path.of(System.getProperty("java.io.tmpdir"), name);
    return Unchecked.get(() -> new RandomAccessFile(file.toFile(), "rw"));
  }
}
