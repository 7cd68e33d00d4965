package dev.psyncrelay.config;

import java.net.URI;
import java.net.URISyntaxException;
import java.util.regex.Pattern;

/**
 * Where an archive is.
 *
 * @param endpoint empty for AWS's
 * @param region empty for the environment's
 */
public record ArchivePlace(String url, String endpoint, String region) {
  private static final Pattern BUCKET =
      Pattern.compile("s3://[A-Za-z0-9][A-Za-z0-9._-]{1,254}(/[\\w!*'().:=+,-]+)*/?");
  private static final Pattern FOLDER = Pattern.compile("file:///\\P{Cntrl}+");

  /** Checks the three values, as a tool's flags. */
  public static ArchivePlace of(String url, String endpoint, String region) {
    return new ArchivePlace(checkUrl(url), checkEndpoint(endpoint), checkRegion(region));
  }

  // No message quotes the value, since people put keys in URLs.
  static String checkUrl(String url) {
    if (url.isEmpty() || BUCKET.matcher(url).matches() || FOLDER.matcher(url).matches()) {
      return url;
    }
    throw new ConfigException(
        "an archive is s3://BUCKET/PREFIX or file:///PATH, with no key in it");
  }

  static String checkEndpoint(String endpoint) {
    try {
      var uri = new URI(endpoint);
      if (endpoint.isEmpty() || (endpoint.matches("https?://[^@?#]+") && uri.getHost() != null)) {
        return endpoint;
      }
    } catch (URISyntaxException e) {
      // The message below says what is wanted.
    }
    throw new ConfigException(
        "an endpoint is https://HOST[:PORT] or http://HOST[:PORT], with no key in it");
  }

  static String checkRegion(String region) {
    if (!region.matches("[\\w-]{0,63}")) {
      throw new ConfigException("a region is a name such as eu-west-1");
    }
    return region;
  }
}
