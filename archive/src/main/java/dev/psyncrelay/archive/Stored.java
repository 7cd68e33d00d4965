package dev.psyncrelay.archive;

/** A listed object whose name has the CRC-32C of its bytes. */
interface Stored {
  Bucket.Entry entry();

  int storedCrc();
}
