package dev.psyncrelay.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.cli.ToolArguments.UsageException;
import java.time.Instant;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TimeArgumentTest {
  private static final Instant NOW = Instant.parse("2030-02-01T00:00:00Z");

  private final List<String> warnings = new ArrayList<>();

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          # ISO 8601
          2030-01-31T14:05:00Z                | 0
          2030-01-31T14:05                    | 0
          2030-01-31 14:05:00.250             | 250
          2030-01-31T16:05:00+02:00           | 0
          2030-01-31T09:05:00,5-0500          | 500
          # Unix time
          1896098700                          | 0
          @1896098700.25                      | 250
          1896098700250                       | 250
          1896098700250000                    | 250
          1896098700250000000                 | 250
          # Redis's log
          31 Jan 2030 14:05:00.250            | 250
          812:M 31 Jan 2030 14:05:00.250      | 250
          # date
          Thu Jan 31 14:05:00 UTC 2030        | 0
          Thu Jan 31 02:05:00 PM UTC 2030     | 0
          Thu 31 Jan 2030 09:05:00 AM EST     | 0
          Thu Jan 31 18:05:00 +04 2030        | 0
          Fri Feb  1 12:05:00 AM AEST 2030    | 0
          Thu, 31 Jan 2030 15:05:00 +0100     | 0
          2030-01-31 15:05:00.250000000+01:00 | 250
          # journalctl
          Jan 31 14:05:00                     | 0
          Jan 31 14:05:00.250000              | 250
          2030-01-31T15:05:00+0100            | 0
          Thu 2030-01-31 15:05:00 CET         | 0
          2030-01-31 15:05:00 Europe/Paris    | 0
          # date -Ihours, Java, and typed by hand
          2030-01-31T15+00:55                 | 0
          2030-01-31T15:05+01:00[Europe/Rome] | 0
          2030-01-31t14:05z                   | 0
          2030-01-31 9:05 America/New_York    | 0
          2030-01-31 15:05 UTC+1              | 0
          Thursday, January 31, 2030 2:05pm   | 0
          thur 31  january 2030 3:05 pm cet   | 0
          Thu Jan 31 14:05 UT                 | 0
          """)
  void readsEachSpelling(String text, long extraMillis) throws UsageException {
    assertThat(parse(text, "UTC"))
        .isEqualTo(Instant.parse("2030-01-31T14:05:00Z").plusMillis(extraMillis));
    assertThat(warnings).isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          31 Jan 2030 15:05:00.000     | Europe/Paris | 2030-01-31T14:05:00Z | this machine's (Europe/Paris)
          2030-01-31 15:05:00          | Europe/Paris | 2030-01-31T15:05:00Z | read as UTC
          Thu Jan 31 19:35:00 IST 2030 | Asia/Kolkata | 2030-01-31T14:05:00Z | read as +05:30
          Thu Jan 31 06:05:00 PST 2030 | UTC          | 2030-01-31T14:05:00Z | read as -08:00
          157860                       | UTC          | 1970-01-02T19:51:00Z | use --until-offset
          """)
  void saysHowItReadATimeThatHasSeveralMeanings(
      String text, String zone, Instant expected, String warning) throws UsageException {
    assertThat(parse(text, zone)).isEqualTo(expected);
    assertThat(warnings).singleElement().asString().contains(warning);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          20300131                     | looks like a date
          2030013114                   | looks like a date
          203001311405                 | looks like a date
          20300131140500               | looks like a date
          Thu Jan 31 19:35:00 IST 2030 | the zone IST is ambiguous
          04 Nov 2029 01:30:00         | where the clocks changed
          11 Mar 2029 02:30:00         | where the clocks changed
          Mon Jan 31 14:05:00 UTC 2030 | DayOfWeek
          Mon Jan 31 14:05:00          | DayOfWeek
          30 Feb 2030 14:05:00         | is not a time
          31 Jan 2030 14:05:00 PM      | is not a time
          31 Jan 2030 24:05:00         | is not a time
          31 Okt 2030 14:05:00         | is not a time
          31 Jan 2030 14:05:00 CST     | the zone CST is ambiguous
          31 Jan 2030 14:05:00 XYZ     | XYZ
          01/02/2030 14:05             | takes a time like
          2030-01-31                   | takes a time like
          """)
  void refusesWhatItCouldOnlyGuess(String text, String reason) {
    assertThatThrownBy(() -> parse(text, "America/New_York"))
        .isInstanceOf(UsageException.class)
        .hasMessageContaining(reason);
  }

  @Test
  void aDateWithNoYearIsTheLastSuchDay() throws UsageException {
    assertThat(parse("Dec 31 23:59:00", "UTC")).isEqualTo("2029-12-31T23:59:00Z");
    assertThat(parse("Feb 29 10:00:00", "UTC")).isEqualTo("2028-02-29T10:00:00Z");
  }

  @Test
  void aWinterZoneKeepsItsOffsetInSummer() throws UsageException {
    assertThat(parse("2029-07-01 13:00 CET", "Europe/Paris")).isEqualTo("2029-07-01T12:00:00Z");
  }

  @ParameterizedTest
  @CsvSource({
    "-11, SST",
    "-10, HST",
    "-09, AKST",
    "-08, PST AKDT",
    "-07, MST PDT",
    "-06, MDT",
    "-05, EST CDT",
    "-04, EDT AST",
    "-03:30, NST",
    "-03, ADT",
    "-02:30, NDT",
    "Z, UTC GMT WET",
    "+01, CET BST WEST WAT",
    "+02, CEST EET SAST CAT",
    "+03, EEST MSK EAT IDT",
    "+05, PKT",
    "+07, WIB",
    "+08, HKT AWST WITA",
    "+09, JST KST WIT",
    "+09:30, ACST",
    "+10, AEST ChST",
    "+10:30, ACDT",
    "+11, AEDT",
    "+12, NZST",
    "+13, NZDT"
  })
  void anAbbreviationHasOneOffsetAllYear(String offset, String names) throws UsageException {
    for (String name : names.split(" ", -1)) {
      for (String time : List.of("2029-01-15T12:00", "2029-07-15T12:00")) {
        assertThat(parse(time + " " + name, "UTC")).as(name).isEqualTo(parse(time + offset, "UTC"));
      }
    }
  }

  private Instant parse(String text, String machineZone) throws UsageException {
    return new TimeArgument(NOW.atZone(ZoneId.of(machineZone)), warnings::add).parse(text);
  }
}
