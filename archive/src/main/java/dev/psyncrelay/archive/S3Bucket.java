package dev.psyncrelay.archive;

import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.file.NoSuchFileException;
import java.time.Duration;
import java.util.Base64;
import java.util.function.Consumer;
import java.util.stream.Stream;
import software.amazon.awssdk.awscore.AwsRequestOverrideConfiguration;
import software.amazon.awssdk.core.checksums.RequestChecksumCalculation;
import software.amazon.awssdk.core.checksums.ResponseChecksumValidation;
import software.amazon.awssdk.core.exception.NonRetryableException;
import software.amazon.awssdk.core.exception.SdkException;
import software.amazon.awssdk.core.interceptor.Context;
import software.amazon.awssdk.core.interceptor.ExecutionAttributes;
import software.amazon.awssdk.core.interceptor.ExecutionInterceptor;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.http.apache5.Apache5HttpClient;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.S3ClientBuilder;
import software.amazon.awssdk.services.s3.model.ListObjectsV2Request;
import software.amazon.awssdk.services.s3.model.NoSuchKeyException;
import software.amazon.awssdk.services.s3.model.S3Exception;
import software.amazon.awssdk.services.s3.model.S3Object;

/** An archive in S3, or in a store that speaks its protocol. Only this class names the AWS SDK. */
final class S3Bucket implements Bucket {
  private static final Duration LONGEST_SILENCE = Duration.ofSeconds(10);
  private static final Duration DEADLINE = Duration.ofSeconds(30);
  private static final long SLOWEST_BYTES_PER_SECOND = 256 * 1024;

  private final S3Client client;
  private final String bucket;
  private final String prefix;
  private final String place;

  private S3Bucket(S3Client client, String bucket, String prefix, String place) {
    this.client = client;
    this.bucket = bucket;
    this.prefix = prefix;
    this.place = place;
  }

  static Bucket open(String url, String endpoint, String givenRegion, Runnable onRequest)
      throws IOException {
    String[] words = url.substring("s3://".length()).replaceAll("/+$", "").split("/", 2);
    // The SDK's own search for a region ends at a metadata address.
    String region =
        Stream.of(givenRegion, System.getenv("AWS_REGION"), System.getenv("AWS_DEFAULT_REGION"))
            .filter(name -> name != null && !name.isEmpty())
            .findFirst()
            .orElse("us-east-1");
    var counter =
        new ExecutionInterceptor() {
          @Override
          public void beforeTransmission(Context.BeforeTransmission call, ExecutionAttributes all) {
            onRequest.run();
          }
        };
    // Many stores refuse the checksum trailers and the chunks that the SDK sends by default.
    S3ClientBuilder builder =
        S3Client.builder()
            .region(Region.of(region))
            .httpClientBuilder(
                Apache5HttpClient.builder()
                    .connectionTimeout(LONGEST_SILENCE)
                    .socketTimeout(LONGEST_SILENCE))
            .requestChecksumCalculation(RequestChecksumCalculation.WHEN_REQUIRED)
            .responseChecksumValidation(ResponseChecksumValidation.WHEN_REQUIRED)
            .serviceConfiguration(s3 -> s3.chunkedEncodingEnabled(false))
            .overrideConfiguration(
                all -> all.apiCallTimeout(DEADLINE).addExecutionInterceptor(counter));
    if (!endpoint.isEmpty()) {
      builder.endpointOverride(URI.create(endpoint)).forcePathStyle(true);
    }
    String place =
        "%s (%s, region %s)".formatted(url, endpoint.isEmpty() ? "AWS" : endpoint, region);
    try {
      return new S3Bucket(
          builder.build(), words[0], words.length == 1 ? "" : words[1] + "/", place);
    } catch (SdkException | IllegalArgumentException | IllegalStateException e) {
      throw new IOException("cannot use " + place + ": " + e.getMessage(), e);
    }
  }

  @Override
  public void list(String folder, String after, Consumer<Entry> visitor) throws IOException {
    ListObjectsV2Request request =
        ListObjectsV2Request.builder()
            .bucket(bucket)
            .prefix(prefix + folder)
            .startAfter(after.isEmpty() ? null : prefix + after)
            .build();
    call(
        "list",
        () -> {
          for (S3Object object : client.listObjectsV2Paginator(request).contents()) {
            visitor.accept(new Entry(object.key().substring(prefix.length()), object.size()));
          }
        });
  }

  @Override
  public void read(Entry object, OutputStream to) throws IOException {
    call(
        "read from",
        () ->
            client.getObject(
                get ->
                    get.bucket(bucket)
                        .key(prefix + object.key())
                        .overrideConfiguration(deadlineFor(object.bytes())),
                (response, body) -> {
                  try {
                    return body.transferTo(to);
                  } catch (IOException e) {
                    // A second attempt would add to what the first has copied.
                    throw NonRetryableException.create(String.valueOf(e.getMessage()), e);
                  }
                }));
  }

  @Override
  public void write(String key, Body body) throws IOException {
    call(
        "write to",
        () ->
            client.putObject(
                put ->
                    put.bucket(bucket)
                        .key(prefix + key)
                        .contentMD5(Base64.getEncoder().encodeToString(body.md5()))
                        .overrideConfiguration(deadlineFor(body.length())),
                RequestBody.fromContentProvider(
                    body::open, body.length(), "application/octet-stream")));
  }

  @Override
  public void delete(String key) throws IOException {
    try {
      call("delete from", () -> client.deleteObject(it -> it.bucket(bucket).key(prefix + key)));
    } catch (NoSuchFileException e) {
      // AWS answers this with success, but some other stores do not.
    }
  }

  private static AwsRequestOverrideConfiguration deadlineFor(long bytes) {
    Duration deadline = DEADLINE.plusSeconds(bytes / SLOWEST_BYTES_PER_SECOND);
    return AwsRequestOverrideConfiguration.builder()
        .apiCallAttemptTimeout(deadline)
        .apiCallTimeout(deadline)
        .build();
  }

  private void call(String verb, Runnable request) throws IOException {
    String failed = "cannot " + verb + " " + place + ": ";
    try {
      request.run();
    } catch (NoSuchKeyException e) {
      throw new NoSuchFileException(place);
    } catch (S3Exception e) {
      throw new IOException(failed + explain(e), e);
    } catch (SdkException | UncheckedIOException e) {
      String message = String.valueOf(e.getMessage()).replaceAll(" \\(SDK Attempt.*", "");
      throw new IOException(
          failed
              + (message.startsWith("Unable to load credentials")
                  ? "no credentials were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or give the process a role"
                  : message),
          e);
    }
  }

  /** Leaves out the store's own message, which may quote the request's credentials. */
  private String explain(S3Exception refusal) {
    String given = refusal.awsErrorDetails() == null ? null : refusal.awsErrorDetails().errorCode();
    String code = given != null && given.matches("\\w{1,64}") ? given : "";
    String advice =
        switch (code) {
          case "NoSuchBucket" -> "; there is no bucket named " + bucket;
          case "InvalidAccessKeyId" -> "; the store does not know the access key";
          case "SignatureDoesNotMatch" -> "; the secret key or the region is wrong";
          case "AccessDenied" -> "; the key is wrong or lacks this right";
          case "RequestTimeTooSkewed" -> "; this machine's clock is wrong";
          case "PermanentRedirect",
              "AuthorizationHeaderMalformed",
              "IllegalLocationConstraintException" ->
              "; set archive-region to the bucket's region";
          default -> "";
        };
    return ("HTTP " + refusal.statusCode() + " " + code).strip() + advice;
  }

  @Override
  public void close() {
    client.close();
  }
}
