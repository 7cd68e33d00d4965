package dev.psyncrelay.monitoring.http;

import dev.psyncrelay.monitoring.metrics.SampleStatus;
import dev.psyncrelay.monitoring.status.RelayDetails;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.Removals;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;

/** Counts the calls that would make a relay ask other servers. */
final class FakeStatusSource implements StatusSource {
  final AtomicInteger detailReads = new AtomicInteger();
  final AtomicInteger sourceViews = new AtomicInteger();
  volatile Supplier<RelayStatus> status = SampleStatus::fresh;

  @Override
  public Removals removals() {
    return Removals.NONE;
  }

  @Override
  public RelayStatus status() {
    return status.get();
  }

  @Override
  public RelayDetails details() {
    detailReads.incrementAndGet();
    return SampleStatus.DETAILS;
  }

  @Override
  public void onSourcesViewed() {
    sourceViews.incrementAndGet();
  }
}
