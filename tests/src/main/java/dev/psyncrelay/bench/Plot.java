package dev.psyncrelay.bench;

import java.math.BigDecimal;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Cost against leaf count as an SVG, both axes logarithmic. */
final class Plot {
  private static final int WIDTH = 680;
  private static final int HEIGHT = 380;
  private static final int LEFT = 64;
  private static final int RIGHT = WIDTH - 90;
  private static final int TOP = 44;
  private static final int BOTTOM = HEIGHT - 52;
  private static final Map<Tier, String> COLOURS =
      Map.of(Tier.DIRECT, "#6b7280", Tier.CHAINED, "#c2410c", Tier.RELAY, "#1d4ed8");

  /** CPU time is counted in ticks of this length, and a logarithm needs more than zero. */
  private static final double LEAST_SECONDS = 0.01;

  private final StringBuilder svg = new StringBuilder();

  private Plot() {}

  /** Each tier has one value for each leaf count, and the counts ascend. */
  static String draw(String title, List<Integer> leaves, Map<Tier, List<Double>> seconds) {
    var plot = new Plot();
    var logs = seconds.values().stream().flatMap(List::stream).mapToDouble(Plot::log).toArray();
    int low = (int) Math.floor(Arrays.stream(logs).min().orElseThrow());
    int high = (int) Math.floor(Arrays.stream(logs).max().orElseThrow()) + 1;
    plot.add(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' font-family='sans-serif'"
            + " font-size='13'><rect width='100%%' height='100%%' fill='white'/>",
        WIDTH, HEIGHT);
    plot.text(LEFT, 24, "start", "black", title);
    plot.text((LEFT + RIGHT) / 2.0, HEIGHT - 10, "middle", "black", "leaves");
    for (int decade = low; decade <= high; decade++) {
      double y = scale(decade, low, high, BOTTOM, TOP);
      plot.add("<path d='M%d %.1fH%d' stroke='#e5e7eb'/>", LEFT, y, RIGHT);
      String label = BigDecimal.ONE.scaleByPowerOfTen(decade).toPlainString();
      plot.text(LEFT - 12, y + 4, "end", "black", label + " s");
    }
    double first = log(leaves.get(0));
    double last = log(leaves.get(leaves.size() - 1));
    for (int count : leaves) {
      plot.text(scale(log(count), first, last, LEFT, RIGHT), BOTTOM + 20, "middle", "black", count);
    }
    seconds.forEach(
        (tier, values) -> {
          String colour = COLOURS.getOrDefault(tier, "black");
          var points = new StringBuilder();
          double y = 0;
          for (int i = 0; i < values.size(); i++) {
            double x = scale(log(leaves.get(i)), first, last, LEFT, RIGHT);
            y = scale(log(values.get(i)), low, high, BOTTOM, TOP);
            points.append(String.format(Locale.ROOT, "%.1f,%.1f ", x, y));
            plot.add("<circle cx='%.1f' cy='%.1f' r='3.5' fill='%s'/>", x, y, colour);
          }
          plot.add(
              "<polyline points='%s' fill='none' stroke='%s' stroke-width='2'/>", points, colour);
          // Direct and chained often end close together.
          plot.text(RIGHT + 10, y + (tier == Tier.DIRECT ? -4 : 10), "start", colour, tier.label());
        });
    return plot.svg.append("</svg>\n").toString();
  }

  private static double log(double value) {
    return Math.log10(Math.max(LEAST_SECONDS, value));
  }

  private static double scale(double value, double from, double to, int start, int end) {
    return from == to ? end : start + (value - from) / (to - from) * (end - start);
  }

  private void text(double x, double y, String anchor, String colour, Object text) {
    add("<text x='%.1f' y='%.1f' text-anchor='%s' fill='%s'>%s</text>", x, y, anchor, colour, text);
  }

  @SuppressWarnings("AnnotateFormatMethod")
  private void add(String format, Object... values) {
    svg.append(String.format(Locale.ROOT, format, values)).append('\n');
  }
}
