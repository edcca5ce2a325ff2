// Where the views get their data: from the daemon, or from inside the report.

const REQUEST_TIMEOUT_MS = 10000;

class DaemonFeed {
  isLive = true;

  async get(url, ...toleratedStatuses) {
    const response = await fetch(url, { cache: "no-store", signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
    if (toleratedStatuses.includes(response.status)) return null;
    if (!response.ok) throw new Error(`HTTP status ${response.status}`);
    return response;
  }

  async list(search, limit) {
    return (await this.get(`api/aircraft?${new URLSearchParams({ q: search, limit })}`)).json();
  }

  async detail(icao) {
    return (await this.get(`api/aircraft/${icao}`, 404))?.json() ?? null;
  }

  // The daemon writes the overview, so a refresh is the same page again.
  async page() {
    const text = await (await this.get(location.pathname + location.search)).text();
    const page = new DOMParser().parseFromString(text, "text/html");
    if (!page.getElementById("updated")) throw new Error("something else answered");
    return page;
  }
}

class ReportFeed {
  isLive = false;

  async unpack(id) {
    const bytes = Uint8Array.from(atob(byId(id).textContent), (character) => character.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  }

  index() {
    return (this.unpacked ??= this.unpack("index"));
  }

  async list(search, limit) {
    const rows = await this.index();
    const words = search.toLowerCase().split(/\s+/);
    const matching = rows.filter((row) => {
      const findings = row.findings.map(({ check, severity }) => `${check} ${severity}`);
      const text = [row.icao, ...row.callsigns, ...row.sources, ...findings].join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
    return { total: rows.length, matching: matching.length, aircraft: matching.slice(0, limit) };
  }

  async detail(icao) {
    const row = (await this.index()).find((each) => each.icao === icao);
    if (!row) return null;
    const withPlots = async (flight, at) => ({
      ...flight,
      id: String(at),
      plots: flight.plots == null ? null : await this.unpack(`plots-${flight.plots}`),
    });
    return { icao, flights: await Promise.all(row.visits.map(withPlots)), flights_left_out: row.flights - row.visits.length };
  }
}
