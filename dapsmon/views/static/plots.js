// Plots of one parameter against time.

const [PASS, FAIL, UNTESTABLE] = [0, 1, 2];
const CLOCK_STEPS = [
  1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400, 864000,
];
const COUNT_STEPS = [0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((power) =>
  [1, 2, 5].map((step) => step * 10 ** power),
);
const STRIP_HEIGHT = 16;
const AXIS_WIDTH = 56;

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// Every plot on the page, by the element that holds it. A plot is drawn once that has a width.
const charts = new Map();
const chartSizes = new ResizeObserver((entries) => {
  for (const { target } of entries) charts.get(target)?.fit();
});

// `describe()` gives uPlot's options and data.
function chart(height, describe) {
  const holder = element("div.chart");
  const entry = {
    fit() {
      const width = holder.clientWidth;
      if (!width || width === entry.plot?.width || matchMedia("print").matches) return;
      if (entry.plot) entry.plot.setSize({ width, height });
      else {
        const [options, data] = describe();
        entry.plot = new uPlot({ width, height, legend: { show: false }, ...options }, data, holder);
      }
    },
  };
  holder.style.minHeight = `${height}px`;
  charts.set(holder, entry);
  chartSizes.observe(holder);
  return holder;
}

function drawCharts() {
  for (const [holder, entry] of charts) {
    if (holder.isConnected) entry.fit();
  }
}

function discardCharts(container) {
  for (const holder of container.querySelectorAll(".chart")) {
    charts.get(holder)?.plot?.destroy();
    charts.delete(holder);
    chartSizes.unobserve(holder);
  }
}

function axis(options) {
  return {
    stroke: colour("quiet"),
    font: `11px ${getComputedStyle(document.body).fontFamily}`,
    grid: { stroke: colour("grid"), width: 1 },
    ticks: { show: false },
    gap: 4,
    ...options,
  };
}

function valueAxis(label = (value) => value) {
  const values = (_plot, ticks, _axis, _space, step) => {
    const decimals = (String(step).split(".")[1] ?? "").length;
    return ticks.map((tick) => fixed(label(tick), Math.min(decimals, 6)));
  };
  return axis({ size: AXIS_WIDTH, space: 26, values });
}

function timeAxis(plots, options) {
  if (plots.start == null) {
    return axis({
      size: 22,
      incrs: COUNT_STEPS,
      values: (_, ticks) => ticks.map((tick) => `#${tick}`),
      ...options,
    });
  }
  const values = (_plot, ticks, _axis, _space, step) =>
    ticks.map((tick) => (step < 60 ? clock(tick) : clock(tick).slice(0, -3)));
  return axis({ size: 22, space: 76, incrs: CLOCK_STEPS, values, ...options });
}

const absoluteTimes = (plots, times) => times.map((time) => time + (plots.start ?? 0));

// All plots of a flight share one time axis, so that they can be read against each other.
function wholeFlight(plots) {
  const columns = [plots.track, ...Object.values(plots.series)].filter(Boolean);
  const ends = absoluteTimes(
    plots,
    columns.flatMap(({ time }) => [time[0], time.at(-1)]),
  );
  const [first, last] = [Math.min(...ends), Math.max(...ends)];
  const margin = Math.max((last - first) / 100, 1);
  return { min: first - margin, max: last + margin };
}

// Whether each step between times is a gap: much longer than is usual, and so not to be drawn across.
function gapsBefore(times) {
  const steps = times.map((time, at) => time - (times[at - 1] ?? time));
  const usual = [...steps].sort((a, b) => a - b)[steps.length >> 1];
  return steps.map((step) => step > Math.max(5 * usual, 30));
}

// Keeps an angle continuous through north or the date line, by adding whole turns.
function unwrap(angles) {
  let previous = null;
  return angles.map((angle) => {
    if (angle == null) return null;
    return (previous = previous == null ? angle : angle - 360 * Math.round((angle - previous) / 360));
  });
}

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
  for (const { time, failed, tested } of samples) {
    if (!failed) continue;
    const start = Math.floor(time / binWidth) * binWidth;
    const [left, right] = [start, start + binWidth].map((edge) => Math.round(plot.valToPos(edge, "x", true)));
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
  const drawn = view.difference ? samples.map(asDifference) : samples;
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
      [withOutcome(UNTESTABLE), dots(colour("untestable"), "transparent", 4)],
      [withOutcome(PASS), dots(colour("pass"), colour("pass"), 3.5)],
      [withOutcome(FAIL), { ...line(colour("fail"), 1.5), paths: crosses }],
    ];
    const options = {
      ...timeOptions(plots, view, (at) => (readout.textContent = describeSample(samples[at], plots, check))),
      series: [{}, ...layers.map(([, style]) => style)],
      bands: [{ series: [1, 2], fill: colour("band") }],
      axes: [
        timeAxis(plots, { gap: STRIP_HEIGHT + 3, size: STRIP_HEIGHT + 20 }),
        valueAxis(check.bearing && !view.difference ? (value) => modulo(value, 360) : undefined),
      ],
    };
    options.scales.y = { range: () => valueRange(drawn, view.zoom ?? {}, 10 ** (1 - check.decimals)) };
    options.hooks.draw = [(plot) => drawFailureStrip(plot, samples, plots.bin_width)];
    return [options, [drawn.map((each) => each.time), ...layers.map(([column]) => column)]];
  };
  return element("div.plot", chart(170, describe), readout);
}

// Holds every value and reference in sight, and most of the band: a few very wide thresholds would flatten the rest.
function valueRange(samples, { min: from, max: to }, leastMargin) {
  const inSight = samples.filter(({ time, value }) => value != null && !(time < from || time > to));
  if (!inSight.length) return [-1, 1];
  const thresholds = inSight.flatMap(({ threshold }) => threshold ?? []).sort((a, b) => a - b);
  const widest = thresholds[Math.floor(0.9 * thresholds.length)] ?? 0;
  const heights = inSight.flatMap(({ value, reference, threshold }) => {
    const reach = Math.min(threshold ?? 0, widest);
    return reference == null ? [value] : [value, reference - reach, reference + reach];
  });
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const margin = Math.max((high - low) / 16, leastMargin);
  return [low - margin, high + margin];
}

// The time scale and cursor that a flight's plots share. Dragging zooms them all, and a double click undoes it.
function timeOptions(plots, view, onCursor) {
  const whole = wholeFlight(plots);
  const zoomAll = (zoom) => {
    view.zoom = zoom;
    for (const { plot } of charts.values()) {
      if (plot?.view === view) plot.setScale("x", zoom ?? whole);
    }
  };
  const zoomToSelection = (plot) => {
    const { left, width } = plot.select;
    if (width > 4) zoomAll({ min: plot.posToVal(left, "x"), max: plot.posToVal(left + width, "x") });
    plot.setSelect({ width: 0, height: 0 }, false);
  };
  return {
    padding: [6, 20, 0, 0],
    scales: { x: { time: false, range: () => [(view.zoom ?? whole).min, (view.zoom ?? whole).max] } },
    cursor: {
      y: false,
      points: { show: false },
      drag: { setScale: false },
      bind: { dblclick: () => () => zoomAll(null) },
    },
    hooks: {
      init: [(plot) => (plot.view = view)],
      setSelect: [zoomToSelection],
      setCursor: [(plot) => onCursor(plot.cursor.idx)],
    },
  };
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
