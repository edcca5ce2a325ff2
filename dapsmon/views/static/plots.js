// The plot of one parameter against time.

const [PASS, FAIL, UNTESTABLE] = [0, 1, 2];
const STRIP_HEIGHT = 16;

// One object per sample, with an empty one in each gap.
function samplesOf(plots, series, check) {
  const anchors = series.reference.map((reference, at) => reference ?? series.value[at]);
  const unwrapped = check.bearing ? unwrap(anchors) : anchors;
  const gaps = gapsBefore(series.time);
  const times = absoluteTimes(plots, series.time);
  return times.flatMap((time, at) => {
    const turns = unwrapped[at] - anchors[at];
    const sample = {
      time,
      value: series.value[at] + turns,
      reference: series.reference[at] == null ? null : series.reference[at] + turns,
      threshold: series.threshold[at],
      outcome: series.outcome[at],
      tested: series.tested[at],
      failed: series.failed[at],
    };
    return gaps[at] ? [{ time: (time + times[at - 1]) / 2 }, sample] : [sample];
  });
}

const showsDifference = (series, view) => view.difference && series.reference.some((each) => each != null);

function asDifference(sample) {
  if (sample.reference == null) return { time: sample.time };
  return { ...sample, value: sample.value - sample.reference, reference: 0 };
}

// Failures are crosses, so that colour is not all that tells them from passes.
function crosses(plot, seriesAt, first, last) {
  const stroke = new Path2D();
  const arm = 3 * uPlot.pxRatio;
  for (let at = first; at <= last; at++) {
    const value = plot.data[seriesAt][at];
    if (value == null) continue;
    const [x, y] = [plot.valToPos(plot.data[0][at], "x", true), plot.valToPos(value, "y", true)];
    for (const slope of [1, -1]) {
      stroke.moveTo(x - arm, y - slope * arm);
      stroke.lineTo(x + arm, y + slope * arm);
    }
  }
  return { stroke };
}

// Under the plot, the share of all samples that failed in each stretch of time, drawn or not.
function drawFailureStrip(plot, samples, binWidth) {
  const { ctx, bbox } = plot;
  const height = (STRIP_HEIGHT - 5) * uPlot.pxRatio;
  const bottom = bbox.top + bbox.height + STRIP_HEIGHT * uPlot.pxRatio;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bottom - height, bbox.width, height);
  ctx.clip();
  ctx.fillStyle = colour("grid");
  ctx.fill();
  ctx.fillStyle = colour("fail");
  // Samples further apart than the bins each stand for the time to the next, or the strip would look emptier than it is.
  const usual = usualStep(samples.map(({ time }) => time));
  const reach = (usual > 1.5 * binWidth ? usual : binWidth) / 2;
  for (const { time, failed, tested } of samples) {
    if (!failed) continue;
    const middle = (Math.floor(time / binWidth) + 0.5) * binWidth;
    const [left, right] = [middle - reach, middle + reach].map((edge) =>
      Math.round(plot.valToPos(edge, "x", true)),
    );
    const bar = Math.max((height * failed) / tested, uPlot.pxRatio);
    ctx.fillRect(left, bottom - bar, Math.max(right - left, uPlot.pxRatio), bar);
  }
  ctx.restore();
}

function describeSample(sample, plots, check) {
  if (sample?.value == null) return "";
  const write = (value) => quantity(check.bearing ? modulo(value, 360) : value, check);
  const when = plots.start == null ? `#${sample.time}` : clock(sample.time);
  if (sample.outcome === UNTESTABLE) return `${when}  ${write(sample.value)}, untestable`;
  const band = sample.threshold == null ? "" : ` ± ${quantity(sample.threshold, check)}`;
  const against = sample.reference == null ? "" : ` against ${write(sample.reference)}${band}`;
  return `${when}  ${write(sample.value)}${against}: ${sample.outcome === FAIL ? "fail" : "pass"}`;
}

// `view` holds what the reader chose: `difference`, and `zoom`, which outlives a refresh.
function parameterChart(plots, name, view) {
  const check = checkInfo(name);
  const samples = samplesOf(plots, plots.series[name], check);
  const difference = showsDifference(plots.series[name], view);
  const drawn = difference ? samples.map(asDifference) : samples;
  const readout = element("div.readout");
  const describe = () => {
    const withOutcome = (outcome) => drawn.map((each) => (each.outcome === outcome ? each.value : null));
    const edge = (side) =>
      drawn.map((each) =>
        each.reference == null || each.threshold == null ? null : each.reference + side * each.threshold,
      );
    const dots = (stroke, fill, size) => ({
      paths: () => null,
      points: { show: true, stroke, fill, size, width: 1 },
    });
    const line = (stroke, width) => ({ stroke, width, points: { show: false } });
    const layers = [
      [edge(+1), line("transparent", 0)],
      [edge(-1), line("transparent", 0)],
      [drawn.map((each) => each.reference ?? null), line(colour("reference"), 1)],
      [withOutcome(UNTESTABLE), dots(colour("untestable"), "transparent", 5)],
      [withOutcome(PASS), dots(colour("pass"), colour("pass"), drawn.length < 80 ? 5 : 3.5)],
      [withOutcome(FAIL), { ...line(colour("fail"), 1.5), paths: crosses }],
    ];
    const options = {
      ...timeOptions(plots, view, (at) => (readout.textContent = describeSample(samples[at], plots, check))),
      series: [{}, ...layers.map(([, style]) => style)],
      bands: [{ series: [1, 2], fill: colour("band") }],
      axes: [
        timeAxis(plots, { gap: STRIP_HEIGHT + 3, size: STRIP_HEIGHT + 20 }),
        valueAxis(check.bearing && !difference),
      ],
    };
    options.scales.y = { range: () => valueRange(drawn, view.zoom ?? {}, 10 ** (1 - check.decimals)) };
    options.hooks.draw = [(plot) => drawFailureStrip(plot, samples, plots.bin_width)];
    return [options, [drawn.map((each) => each.time), ...layers.map(([column]) => column)]];
  };
  return element("div.plot", chart(170, describe), readout);
}

// Holds every tested value and reference in sight. A few very wide thresholds, or a few untestable values
// from the taxiway, may be cut off: they would flatten the rest.
function valueRange(samples, { min: from, max: to }, leastMargin) {
  const inSight = samples.filter(({ time, value }) => value != null && !(time < from || time > to));
  if (!inSight.length) return [-1, 1];
  const thresholds = inSight.flatMap(({ threshold }) => threshold ?? []).sort((a, b) => a - b);
  const widest = thresholds[Math.floor(0.9 * thresholds.length)] ?? 0;
  const tested = inSight.filter(({ outcome }) => outcome !== UNTESTABLE);
  const heights = (tested.length > (2 / 3) * inSight.length ? tested : inSight).flatMap(
    ({ value, reference, threshold }) => {
      const reach = Math.min(threshold ?? 0, widest);
      return reference == null ? [value] : [value, reference - reach, reference + reach];
    },
  );
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const margin = Math.max((high - low) / 16, leastMargin);
  return [low - margin, high + margin];
}

function plotKey() {
  const item = (style, symbol, text) => element("span", element(`i.${style}`, symbol), text);
  return element(
    "p.key.quiet",
    item("pass", "●", "downlinked, passed"),
    item("fail", "✕", "failed"),
    item("untestable", "○", "untestable"),
    item("band", "", "reference ± threshold"),
    item("strip", "", "share of all samples that failed"),
  );
}
