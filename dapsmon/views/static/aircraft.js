// An aircraft's page: findings, track, a plot per parameter with its raw evidence, and history.

function evidenceTable(replies, check) {
  const has = (key) => replies.some((reply) => reply[key] != null);
  const write = (value) => quantity(check.bearing && value != null ? modulo(value, 360) : value, check);
  const columns = [
    has("time") && ["Time", (reply) => clock(reply.time)],
    ["Raw payload", (reply) => [reply.register && `${reply.register} `, element("code", reply.payload)]],
    has("value") && ["Downlinked", (reply) => write(reply.value), "n"],
    has("reference") && ["Reference", (reply) => write(reply.reference), "n"],
    has("threshold") && ["Threshold", (reply) => `±${quantity(reply.threshold, check)}`, "n"],
  ];
  return Object.assign(scrolling(table(columns, replies)), { className: "scroll evidence" });
}

// The replies behind a finding, and the check's largest failures, which a thinned plot may not show.
function rawEvidence(flight, name, opened) {
  const check = checkInfo(name);
  const fold = (kind, title, replies, open) => {
    if (!replies?.length) return null;
    const id = `${kind}-${name}-${flight.id}`;
    const details = element("details", element("summary", title), evidenceTable(replies, check));
    details.addEventListener("toggle", () => opened.set(id, details.open));
    return Object.assign(details, { id, open: opened.get(id) ?? open });
  };
  const finding = flight.findings.find((each) => each.check === name);
  const failures = flight.plots?.failures[name];
  return [
    fold("evidence", "Raw replies behind the finding", finding?.evidence, true),
    fold(
      "failures",
      `Raw replies of the ${failures?.[0].threshold == null ? "first" : "largest"} failures`,
      failures,
      false,
    ),
  ];
}

function countsText({ tested, failed, untestable }) {
  const outcome = tested
    ? `${count(failed)} of ${count(tested)} failed (${percent(failed, tested)})`
    : "none tested";
  return untestable ? `${outcome}, ${count(untestable)} untestable` : outcome;
}

function checkFigure(flight, name, view, opened) {
  const check = checkInfo(name);
  const counts = flight.checks[name];
  const finding = flight.findings.find((each) => each.check === name);
  const series = flight.plots?.series[name];
  const reason = counts?.untestable > counts?.tested && CATALOG.reasons[series?.untestable_reason];
  const title = Object.assign(element("b", name), { title: `Passes when ${check.passes_when}` });
  const figure = element(
    finding ? "figure.flagged" : "figure",
    element(
      "figcaption",
      title,
      series && element("span.quiet", view.difference ? `${check.unit}, less the reference` : check.unit),
      counts && element("span.quiet.counts", countsText(counts)),
    ),
    finding && element("p", severityTag(finding.severity), " ", finding.summary),
    !series && check.passes_when && element("p.quiet", `Passes when ${check.passes_when}.`),
    series && parameterChart(flight.plots, name, view),
    reason && element("p.quiet", `Untestable, mostly because ${reason}.`),
    rawEvidence(flight, name, opened),
  );
  figure.dataset.check = name;
  return figure;
}

function countsTable(checks) {
  const columns = [
    ["Check", ([name]) => name],
    ["Fail rate", ([, { failed, tested }]) => (tested ? percent(failed, tested) : "no data"), "n"],
    ["Failed", ([, { failed, tested }]) => (tested ? count(failed) : ABSENT), "n"],
    ["Tested", ([, { tested }]) => count(tested), "n"],
    ["Untestable", ([, { untestable }]) => count(untestable), "n"],
  ];
  return element("div.scroll.narrow", table(columns, checks));
}

function flightView(flight, view, opened) {
  const { plots } = flight;
  const flagged = flight.findings.map((finding) => finding.check);
  const names = [
    ...new Set([...flagged, ...Object.keys(plots?.series ?? {}), ...Object.keys(plots?.failures ?? {})]),
  ];
  const others = Object.entries(flight.checks).filter(([name]) => !names.includes(name));
  const hasSeries = names.some((name) => plots?.series[name]);
  return [
    plots
      ? trackFigures(plots, view)
      : element("p.banner", "This flight's plots were left out for room. Its counts are complete."),
    hasSeries && plotKey(),
    element(
      "div.figures",
      names.map((name) => checkFigure(flight, name, view, opened)),
    ),
    hasSeries &&
      element(
        "p.quiet",
        plots.start == null && "With no time stamps, replies are numbered in the order they came. ",
        "Where samples are too dense to draw, one from each stretch is drawn by lot, whatever its outcome. ",
        element("span.hint", "Drag to zoom, and double-click to zoom out."),
      ),
    others.length > 0 && [element("h2", names.length ? "Other checks" : "Checks"), countsTable(others)],
    !names.length && !others.length && element("p", "No Comm-B register of this flight has been checked."),
  ];
}

function findingsTable(findings) {
  const columns = [
    ["Severity", (finding) => severityTag(finding.severity)],
    ["Check", (finding) => finding.check],
    ["Finding", (finding) => finding.summary, "text"],
    ["Failed", (finding) => `${count(finding.failed)} of ${count(finding.tested)}`, "n"],
    ["Callsign", (finding) => finding.callsign ?? ABSENT],
    ["Raised", (finding) => moment(finding.time ?? finding.recorded)],
  ];
  return scrolling(table(columns, findings));
}

function flightsTable(flights, firstColumn, lastColumn) {
  const total = (flight, key) =>
    Object.values(flight.checks ?? {}).reduce((sum, counts) => sum + counts[key], 0);
  const columns = [
    firstColumn,
    ["Heard", (flight) => period(flight.first_seen, flight.last_seen)],
    ["Callsign", (flight) => flight.callsign ?? ABSENT],
    flights.some((flight) => flight.source) && ["Source", (flight) => flight.source, "text"],
    ["Messages", (flight) => count(flight.messages), "n"],
    ["Tested", (flight) => count(total(flight, "tested")), "n"],
    ["Fail rate", (flight) => percent(total(flight, "failed"), total(flight, "tested")), "n"],
    lastColumn,
  ];
  return scrolling(table(columns, flights));
}

const findingTags = (findings) =>
  findings.map(({ severity, check }) => [severityTag(severity, `${severity}: ${check}`), " "]);

function historyView({ history, history_error: error }) {
  if (history === undefined) return null;
  if (!history) {
    const why = error
      ? `The history cannot be read: ${error}`
      : "No history is kept. Start the daemon with --state-dir to keep one.";
    return element("section.history", element("h2", "History"), element("p.quiet", why));
  }
  const { flights, findings } = history;
  const total = history.flight_count ?? flights.length;
  const ownFindings = (flight) =>
    findings.filter((finding) => flight.id != null && finding.flight_id === flight.id);
  return element(
    "section.history",
    element("h2", "History"),
    element(
      "p",
      `${plural(total, "ended flight")} and ${plural(findings.length, "finding")} on record.`,
      total > flights.length && ` The latest ${count(flights.length)} flights are listed.`,
    ),
    findings.length > 0 && findingsTable(findings),
    flights.length > 0 &&
      flightsTable(flights, null, ["Findings", (flight) => findingTags(ownFindings(flight)), "text"]),
  );
}

function button(text, pressed, act) {
  const made = Object.assign(element("button", text), { type: "button", onclick: act });
  made.setAttribute("aria-pressed", pressed);
  return made;
}

// Shows one airframe, and keeps what the reader chose while its data are renewed.
class AircraftPage {
  constructor(container, icao) {
    this.container = container;
    this.icao = icao;
    this.view = { difference: false, zoom: null };
    this.opened = new Map();
    this.show([element("p.quiet", "Loading…")]);
  }

  update(detail) {
    const text = JSON.stringify(detail);
    const selection = getSelection();
    const isInUse =
      (!selection.isCollapsed && this.container.contains(selection.anchorNode)) ||
      this.container.querySelector(".u-over:active");
    if (text === this.text || (this.text && isInUse)) return;
    this.text = text;
    this.detail = detail;
    this.draw();
  }

  draw() {
    if (!this.detail) return this.show([element("p", "Nothing is known of this address.")]);
    const flights = this.detail.flights ?? [];
    const flight =
      flights.find(({ id }) => id === this.flightId) ??
      flights.find(({ findings }) => findings.some(({ severity }) => severity === "fault")) ??
      flights[0];
    this.flightId = flight?.id;
    const findings = flights.flatMap((each) => each.findings);
    this.show(
      [
        findings.length > 0 && findingsTable(findings),
        flights.length > 1 && this.flightChooser(flights),
        flight ? this.flightSection(flight) : element("p", "Not heard lately."),
        historyView(this.detail),
      ],
      flight?.callsign,
    );
  }

  flightChooser(flights) {
    const choose = (flight) =>
      button(flight.id === this.flightId ? "Shown" : "Show", flight.id === this.flightId, () => {
        this.flightId = flight.id;
        this.view.zoom = null;
        this.draw();
      });
    const leftOut = this.detail.flights_left_out;
    return [
      element("h2", "Flights", leftOut > 0 && element("span.quiet", `${count(leftOut)} more are left out.`)),
      flightsTable(flights, ["", choose], ["Findings", (flight) => findingTags(flight.findings), "text"]),
    ];
  }

  flightSection(flight) {
    const facts = [
      flight.in_view && "in view",
      period(flight.first_seen, flight.last_seen),
      flight.source,
      plural(flight.messages, "message"),
      flight.empty_replies > 0 && `${count(flight.empty_replies)} empty`,
      !flight.findings.length && "no findings",
    ];
    const mode = (text, difference) =>
      button(text, this.view.difference === difference, () => {
        this.view.difference = difference;
        this.draw();
      });
    const hasSeries = Object.keys(flight.plots?.series ?? {}).length > 0;
    return element(
      "section.flight",
      element(
        "h2",
        "Flight",
        element("span.quiet", facts.filter(Boolean).join(" · ")),
        hasSeries && element("span.modes", mode("Values", false), mode("Differences", true)),
      ),
      flightView(flight, this.view, this.opened),
    );
  }

  show(parts, callsign) {
    const { container } = this;
    const top = scrollY;
    const controls = () => [...container.querySelectorAll("a, button, summary")];
    const focused = controls().indexOf(document.activeElement);
    const offsets = [...container.querySelectorAll(".scroll")].map((each) => each.scrollLeft);
    discardCharts(container);
    const heading = element("h1", element("span.address", this.icao), " ", callsign);
    container.replaceChildren(
      element("div", element("p.back", link("#aircraft", "← All aircraft")), heading, parts),
    );
    drawCharts();
    container.querySelectorAll(".scroll").forEach((each, at) => (each.scrollLeft = offsets[at] ?? 0));
    controls()[focused]?.focus({ preventScroll: true });
    if (scrollY !== top) scrollTo(scrollX, top);
  }
}
