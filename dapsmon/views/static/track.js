// A flight's ground track and altitude.

const NM_PER_DEGREE = 60;

// Rows of the track, with null in each gap.
function trackColumn(track, column) {
  const gaps = gapsBefore(track.time);
  return column.flatMap((value, at) => (gaps[at] ? [null, value] : [value]));
}

function degreesAxis(positive, negative, options) {
  const values = (_plot, ticks, _axis, _space, step) =>
    ticks.map((tick) => {
      const degrees = modulo(tick + 180, 360) - 180;
      const decimals = Math.min((String(step).split(".")[1] ?? "").length, 4);
      return `${Math.abs(degrees).toFixed(decimals)}°${degrees < 0 ? negative : positive}`;
    });
  return axis({ values, ...options });
}

function trackChart(track) {
  const onEarth = "lat" in track;
  const xs = trackColumn(track, onEarth ? unwrap(track.lon) : track.east_nm);
  const ys = trackColumn(track, onEarth ? track.lat : track.north_nm);
  const known = xs.flatMap((x, at) => (x == null || ys[at] == null ? [] : [[x, ys[at]]]));
  if (!known.length) return element("p.quiet", "No positions.");
  const extent = (values) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { middle: (low + high) / 2, size: high - low };
  };
  const [across, up] = [0, 1].map((side) => extent(known.map((point) => point[side])));
  across.nmPerUnit = onEarth ? NM_PER_DEGREE * Math.max(Math.cos((up.middle * Math.PI) / 180), 0.02) : 1;
  up.nmPerUnit = onEarth ? NM_PER_DEGREE : 1;

  // A mile is as long across as up, so turns keep their shape. A single position gets 2 NM round it.
  const range = (plot, side) => {
    const [width, height] = [
      Math.max(plot.width - AXIS_WIDTH - RIGHT_MARGIN, 1),
      plot.height - TOP_MARGIN - AXIS_HEIGHT,
    ];
    const nmPerPixel =
      1.15 *
      Math.max((across.size * across.nmPerUnit) / width, (up.size * up.nmPerUnit) / height, 2 / height);
    const half = (nmPerPixel * (side === across ? width : height)) / side.nmPerUnit / 2;
    return [side.middle - half, side.middle + half];
  };
  const place = (plot, x, y) => [plot.valToPos(x, "x", true), plot.valToPos(y, "y", true)];
  const path = (plot) => {
    const stroke = new Path2D();
    let drawing = false;
    xs.forEach((x, at) => {
      const isKnown = x != null && ys[at] != null;
      if (isKnown) stroke[drawing ? "lineTo" : "moveTo"](...place(plot, x, ys[at]));
      drawing = isKnown;
    });
    return { stroke };
  };
  const markEnds = (plot) => {
    const { ctx } = plot;
    ctx.save();
    ctx.strokeStyle = colour("pass");
    ctx.lineWidth = 1.5 * uPlot.pxRatio;
    for (const [point, fill] of [
      [known[0], "paper"],
      [known.at(-1), "pass"],
    ]) {
      ctx.beginPath();
      ctx.arc(...place(plot, ...point), 4 * uPlot.pxRatio, 0, 2 * Math.PI);
      ctx.fillStyle = colour(fill);
      ctx.fill();
      ctx.stroke();
    }
    ctx.restore();
  };
  const options = () => ({
    mode: 2,
    padding: [TOP_MARGIN, RIGHT_MARGIN, 0, 0],
    cursor: { show: false },
    scales: {
      x: { time: false, range: (plot) => range(plot, across) },
      y: { range: (plot) => range(plot, up) },
    },
    axes: onEarth
      ? [degreesAxis("E", "W", { size: AXIS_HEIGHT, space: 70 }), degreesAxis("N", "S", { size: AXIS_WIDTH })]
      : [axis({ size: AXIS_HEIGHT }), valueAxis()],
    series: [
      {},
      { facets: [{ scale: "x" }, { scale: "y" }], stroke: colour("pass"), width: 1.5, paths: path },
    ],
    hooks: { draw: [markEnds] },
  });
  return chart(210, () => [options(), [null, [known.map(([x]) => x), known.map(([, y]) => y)]]]);
}

function altitudeChart(plots, view) {
  const times = trackColumn(plots.track, absoluteTimes(plots, plots.track.time));
  const altitudes = trackColumn(plots.track, plots.track.altitude_ft);
  if (altitudes.every((altitude) => altitude == null)) return element("p.quiet", "No altitudes.");
  const readout = element("div.readout");
  const read = (at) =>
    (readout.textContent = altitudes[at] == null ? "" : `${clock(times[at])}  ${count(altitudes[at])} ft`);
  const describe = () => {
    const options = {
      ...timeOptions(plots, view, read),
      series: [{}, { stroke: colour("pass"), width: 1.5, points: { show: times.length < 2 } }],
      axes: [timeAxis(plots), valueAxis()],
    };
    options.scales.y = { range: (_plot, low, high) => [low - 500, high + 500] };
    return [options, [times.map((time, at) => time ?? (times[at - 1] + times[at + 1]) / 2), altitudes]];
  };
  return element("div.plot", chart(210, describe), readout);
}

function trackFigures(plots, view) {
  if (!plots.track) {
    const why =
      plots.start == null
        ? "No track: it needs positions with time stamps."
        : "No airborne positions were received.";
    return element("p.quiet", why);
  }
  const frame = "lat" in plots.track ? "" : "NM east and north of the radar, whose site is unknown; ";
  const figure = (title, note, drawing) =>
    element("figure", element("figcaption", element("b", title), element("span.quiet", note)), drawing);
  return element(
    "div.figures",
    figure("Track", `${frame}from ○ to ●`, trackChart(plots.track)),
    figure("Pressure altitude", "ft", altitudeChart(plots, view)),
  );
}
