// What all plots share: their place on the page, axes, gaps and zoom.

const CLOCK_STEPS = [
  1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400, 864000,
];
const COUNT_STEPS = [0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((power) =>
  [1, 2, 5].map((step) => step * 10 ** power),
);
const BEARING_STEPS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 45, 90, 180, 360, 1800, 18000];
const [AXIS_WIDTH, AXIS_HEIGHT, TOP_MARGIN, RIGHT_MARGIN] = [56, 22, 6, 20];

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
      // Drawn afresh, because a track's scales depend on the width.
      entry.plot?.destroy();
      const [options, data] = describe();
      entry.plot = new uPlot({ width, height, legend: { show: false }, ...options }, data, holder);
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

function valueAxis(isBearing = false) {
  const values = (_plot, ticks, _axis, _space, step) => {
    const decimals = (String(step).split(".")[1] ?? "").length;
    return ticks.map((tick) => fixed(isBearing ? modulo(tick, 360) : tick, Math.min(decimals, 6)));
  };
  return axis({ size: AXIS_WIDTH, space: 24, values, ...(isBearing && { incrs: BEARING_STEPS }) });
}

function timeAxis(plots, options) {
  if (plots.start == null) {
    return axis({
      size: AXIS_HEIGHT,
      incrs: COUNT_STEPS,
      values: (_, ticks) => ticks.map((tick) => `#${tick}`),
      ...options,
    });
  }
  const values = (_plot, ticks, _axis, _space, step) =>
    ticks.map((tick) => (step < 60 ? clock(tick) : clock(tick).slice(0, -3)));
  return axis({ size: AXIS_HEIGHT, space: 76, incrs: CLOCK_STEPS, values, ...options });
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

const stepsBefore = (times) => times.map((time, at) => time - (times[at - 1] ?? time));
const usualStep = (times) => stepsBefore(times).sort((a, b) => a - b)[times.length >> 1];

// Whether each step between times is a gap: much longer than is usual, and so not to be drawn across.
function gapsBefore(times) {
  const longest = Math.max(5 * usualStep(times), 30);
  return stepsBefore(times).map((step) => step > longest);
}

// Keeps an angle continuous through north or the date line, by adding whole turns.
function unwrap(angles) {
  let previous = null;
  return angles.map((angle) => {
    if (angle == null) return null;
    return (previous = previous == null ? angle : angle - 360 * Math.round((angle - previous) / 360));
  });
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
    const [min, max] = [plot.posToVal(left, "x"), plot.posToVal(left + width, "x")];
    if (width > 4) zoomAll({ min, max: Math.max(max, min + 2) });
    plot.setSelect({ width: 0, height: 0 }, false);
  };
  return {
    padding: [TOP_MARGIN, RIGHT_MARGIN, 0, 0],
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
