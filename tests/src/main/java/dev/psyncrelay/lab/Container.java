package dev.psyncrelay.lab;

import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.util.Objects.requireNonNull;

import com.github.dockerjava.api.command.InspectContainerResponse.ContainerState;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.testcontainers.containers.BindMode;
import org.testcontainers.containers.GenericContainer;
import org.testcontainers.containers.startupcheck.IsRunningStartupCheckStrategy;
import org.testcontainers.utility.DockerImageName;

/**
 * A program in a container that shares the host's network and the lab's folder, so that ports and
 * paths mean the same inside and outside.
 */
final class Container implements Running {
  private final GenericContainer<?> container;

  Container(String image, List<String> argv, Path sharedDir, Path log) {
    // As the folder's owner, so that the lab can delete what the server writes.
    String user = Unchecked.get(() -> Files.getAttribute(sharedDir, "unix:uid")).toString();
    container = new GenericContainer<>(DockerImageName.parse(image));
    container.setNetworkMode("host");
    container.setCommand(argv.subList(1, argv.size()).toArray(String[]::new));
    container.withCreateContainerCmdModifier(c -> c.withEntrypoint(argv.get(0)).withUser(user));
    container.withFileSystemBind(sharedDir.toString(), sharedDir.toString(), BindMode.READ_WRITE);
    container.setStartupCheckStrategy(new IsRunningStartupCheckStrategy());
    container.withLogConsumer(
        frame ->
            Unchecked.run(() -> Files.writeString(log, frame.getUtf8String(), CREATE, APPEND)));
    container.start();
  }

  @Override
  public long pid() {
    return requireNonNull(state().getPidLong());
  }

  @Override
  public boolean isAlive() {
    return container.isRunning();
  }

  @Override
  public void signal(String name) {
    container
        .getDockerClient()
        .killContainerCmd(container.getContainerId())
        .withSignal(name)
        .exec();
  }

  @Override
  public int awaitExit() {
    Await.until("the container exits", () -> !isAlive());
    return requireNonNull(state().getExitCodeLong()).intValue();
  }

  @Override
  public void close() {
    container.stop();
  }

  private ContainerState state() {
    return container.getCurrentContainerInfo().getState();
  }
}
