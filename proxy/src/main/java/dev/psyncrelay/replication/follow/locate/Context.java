package dev.psyncrelay.replication.follow.locate;

import dev.psyncrelay.client.CommandLink;
import dev.psyncrelay.client.Target;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Lane;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * All that a follower gets from outside, so that the simulator can run it.
 *
 * @param lane a single thread, which owns the follower and its links
 * @param settings read for the logins, which may change
 * @param upstream the relay's master, which REPLICAOF also sets
 * @param follow is told the master when the relay must move
 */
public record Context(
    Lane lane,
    Clock clock,
    Function<Target, CommandLink> links,
    Supplier<Settings> settings,
    Events events,
    Supplier<@Nullable Endpoint> upstream,
    Consumer<Endpoint> follow) {}
