package dev.psyncrelay.store;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What is known of a whole snapshot.
 *
 * @param offset the last stream byte that it includes
 * @param keyspace null for an RDB that was accepted on its checksum alone
 */
public record SnapshotInfo(
    long offset,
    long bytes,
    long takenAtMillis,
    int rdbVersion,
    @Nullable List<Database> keyspace) {

  /** The keys of one database. */
  public record Database(int index, long keys, long expires) {}
}
