package dev.psyncrelay.tools;

import java.util.regex.Pattern;

/**
 * The kinds of file that people give to {@code inspect}, told by their first bytes or their name.
 */
enum FileFormat {
  RDB("REDIS[0-9]{4}|VALKEY[0-9]{3}", "an RDB file"),
  GZIP("\\x1f\\x8b", "compressed with gzip"),
  TAR(".{257}ustar", "a tar archive; unpack it and name the RDB file in it"),
  ZIP("PK(\\x03\\x04|\\x05\\x06)", "a zip archive; unpack it and name the RDB file in it"),
  SEVEN_ZIP("7z\\xbc\\xaf", "a 7z archive; unpack it and name the RDB file in it"),
  ZSTD("\\x28\\xb5\\x2f\\xfd|[\\x50-\\x5f]\\x2a\\x4d\\x18", compressedWith("zstd")),
  LZ4("\\x04\\x22\\x4d\\x18|\\x02\\x21\\x4c\\x18", compressedWith("lz4")),
  BZIP2("BZh[1-9]", compressedWith("bzip2")),
  XZ("\\xfd7zXZ", compressedWith("xz")),
  LZOP("\\x89LZO", compressedWith("lzop")),
  ENCRYPTED(
      "Salted__|age-encryption\\.org/|-----BEGIN (PGP MESSAGE|AGE ENCRYPTED)",
      "encrypted; decrypt it first"),
  STORE_FILE(
      "psync-relay-store [0-9]", "one of a relay's own files; check those with verify --dir"),
  AOF(
      "(\\*|#TS:)[0-9]+\r\n",
      "a plain AOF, which has commands and no RDB preamble; redis-check-aof checks it"),
  AOF_MANIFEST(
      "(#[^\n]*\n)*file [^\n]+ seq [0-9]",
      "the manifest of an AOF; name the base file that it lists"),
  EMPTY("\\z", "empty"),
  OTHER("", "not an RDB file, as it does not start with REDIS or VALKEY and a version");

  /** Enough to tell every format. */
  static final int START_BYTES = 512;

  private static final Pattern STORE_NAME =
      Pattern.compile(
          "[0-9]{20}(-[0-9]+\\.sums|\\.log|\\.idx|\\.marks)|bounds|saved-[0-9]+-.*\\.resp");

  private final Pattern start;

  /** Completes "The file is ...". */
  final String description;

  FileFormat(String start, String description) {
    this.start = Pattern.compile(start, Pattern.DOTALL);
    this.description = description;
  }

  private static String compressedWith(String program) {
    return "compressed with %s; run: %s -dc FILE | psync-relay inspect /dev/stdin"
        .formatted(program, program);
  }

  /** {@code firstBytes} has one character for each byte. */
  static FileFormat of(String fileName, String firstBytes) {
    if (STORE_NAME.matcher(fileName).matches() && !RDB.start.matcher(firstBytes).lookingAt()) {
      return STORE_FILE;
    }
    for (FileFormat format : values()) {
      if (format.start.matcher(firstBytes).lookingAt()) {
        return format;
      }
    }
    return OTHER;
  }
}
