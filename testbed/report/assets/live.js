// Shows an emulation as it runs, on the replay's map, from the file that feed.py keeps writing.
// Users' text only ever goes into textContent or onto the canvas.
const element = (name) => document.getElementById(`live-${name}`);
const data = JSON.parse(element("data").textContent);

history.scrollRestoration = "manual"; // the page that waited was shorter

const POLL = 250; // milliseconds
const BEHIND = 0.7; // seconds, by which the map follows the run, so that all hops have been told of
const AFTERGLOW = 0.3; // seconds
const JUMP = 100; // m/s; a quicker move is not drawn as a drive

class LiveMap extends RunMap {
  samples = []; // [time, each station's place in metres or null]

  take(news) {
    Object.assign(this, { samples: news.places, hopTimes: news.hopTimes, hops: news.hops });
  }

  onGrid(place) {
    return place && place.map((metres, k) => (metres - data.origin[k]) / data.unit);
  }

  // Few stations are all named, so that they can be found at the prompt.
  drawNames(stations) {
    super.drawNames(data.ids.length <= RunMap.MOST_NAMED ? data.ids.keys() : stations);
  }

  placeOf(station, time) {
    const { samples } = this, next = samples.findIndex(([when]) => when > time);
    if (!samples.length) return super.placeOf(station, 0);
    if (next <= 0) return this.onGrid(samples.at(next)[1][station]);
    const [start, end] = [samples[next - 1][0], samples[next][0]], share = (time - start) / (end - start);
    const [from, to] = [samples[next - 1][1][station], samples[next][1][station]];
    const isDriven = from && to && Math.hypot(to[0] - from[0], to[1] - from[1]) <= JUMP * (end - start);
    return this.onGrid(isDriven ? from.map((value, k) => value + share * (to[k] - value)) : share < 0.5 ? from : to);
  }
}

function watch() {
  const state = { time: 0, latest: 0, toldAt: 0, isOver: false, isSteered: false, isFitting: false };
  const camera = new Camera(() => {
    state.isSteered = !state.isFitting;
    map.drawBackdrop();
    draw();
  });
  const map = new LiveMap(element("map"), data, camera);
  const bounds = [data.view.slice(0, 2), data.view.slice(2)].flatMap((corner) => map.onGrid(corner));

  function draw() {
    map.draw(state.time, { afterglow: AFTERGLOW, isQuiet: state.isOver });
    const spot = map.spots[map.pointed];
    element("pointed").textContent = spot ? `${data.ids[map.pointed]} at (${spot.metres.map(Math.round).join(", ")}) m` : "";
  }

  function fit() {
    Object.assign(camera, { width: map.canvas.clientWidth, height: map.canvas.clientHeight });
    state.isFitting = true;
    camera.show(bounds);
    state.isFitting = false;
    camera.fitted = camera.scale;
  }

  // The view widens for a station that leaves it, unless the user has chosen another.
  function include(places) {
    let hasGrown = false;
    for (const place of places.filter(Boolean).map((each) => map.onGrid(each))) {
      for (const k of [0, 1]) {
        const margin = 0.1 * (Math.max(place[k], bounds[k + 2]) - Math.min(place[k], bounds[k]));
        if (place[k] < bounds[k]) [bounds[k], hasGrown] = [place[k] - margin, true];
        if (place[k] > bounds[k + 2]) [bounds[k + 2], hasGrown] = [place[k] + margin, true];
      }
    }
    if (hasGrown && !state.isSteered) fit();
  }

  let before = null;
  function tick(now) {
    const wanted = Math.min(state.latest, state.latest - BEHIND + (now - state.toldAt) / 1000);
    const onward = state.time + (now - (before ?? now)) / 1000;
    state.time = Math.abs(wanted - onward) > 1 ? wanted : Math.min(state.latest, onward + 0.05 * (wanted - onward));
    if (state.isOver) state.time = state.latest;
    before = now;
    draw();
    if (!state.isOver) setTimeout(() => requestAnimationFrame(tick), 25); // the stations need the processor
  }

  function showFigures({ time, metrics, isOver, isSample, changes }) {
    const count = (value) => value.toLocaleString("en");
    const show = (key, value, digits, note) => {
      element(key).textContent = value === null ? "–" : value.toFixed(digits);
      element(`${key}-note`).textContent = note;
    };
    const ended = count(metrics.interests_sent - metrics.pending), pending = metrics.pending ? `; ${count(metrics.pending)} pending` : "";
    show("isr", metrics.isr, 3, `${count(metrics.data_received)} of ${ended} Interests${pending}`);
    show("latency_ms", metrics.latency_ms, 2, "from the last Interest to its Data");
    show("jitter_ms", metrics.jitter_ms, 2, "mean change between latencies");
    show("time", time, 1, data.duration === null ? "the script decides the end" : `consumers ask until ${data.duration}\u00a0s`);
    const words = isOver ? "The run has ended. Its report has the replay." : `Running.${isSample ? " A sample of the packets is drawn." : ""}`;
    if (element("state").textContent !== words) element("state").textContent = words;
    element("changes").replaceChildren(...changes.toReversed().map(([when, text]) => (
      Object.assign(document.createElement("li"), { textContent: `${when.toFixed(1)} s: ${text}` })
    )));
  }

  camera.steerFrom(map.canvas, (spot) => {
    map.pointAt(spot);
    draw();
  });
  const buttons = { in: () => camera.zoom(1.5), out: () => camera.zoom(1 / 1.5), fit };
  for (const [name, act] of Object.entries(buttons)) element(name).addEventListener("click", act);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", fit);
  fit();
  new ResizeObserver(() => (map.canvas.clientWidth !== camera.width || map.canvas.clientHeight !== camera.height) && fit()).observe(map.canvas);
  requestAnimationFrame(tick);

  return (news) => {
    if (!news) return (state.isOver = true);
    if (news.time !== state.latest) state.toldAt = performance.now();
    Object.assign(state, { latest: news.time, isOver: news.isOver });
    map.take(news);
    include(news.places.at(-1)[1]);
    showFigures(news);
  };
}

const take = data ? watch() : () => {};
let hasEnded = false;

async function poll() {
  try {
    const answer = await fetch("now.json");
    const news = await answer.json();
    if (answer.headers.get("Run") !== (data?.run ?? "")) return location.reload();
    if (data) take(news);
    hasEnded = Boolean(news.isOver);
    setTimeout(poll, hasEnded ? 4 * POLL : POLL); // a script may start another run
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    take(null);
    if (!hasEnded) element("state").textContent = "The run has stopped, or cannot be reached. This is the last that it sent.";
  }
}
poll();
