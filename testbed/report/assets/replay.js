// Plays one run, or several side by side, on one clock and through one camera.
const element = (name) => document.getElementById(`replay-${name}`);
const packed = JSON.parse(element("data").textContent);
const runs = [packed, ...packed.others.map((differences) => ({ ...packed, ...differences }))];
const isAlone = runs.length === 1, end = Math.max(...runs.map((run) => run.end));

const AFTERGLOW = 0.3; // seconds on the viewer's clock for which a hop stays drawn
const SECONDS_A_HOP = 0.6; // on the viewer's clock, however long it really took

// `moments` are the times at which the picked request's packets arrived. While its journey is
// played, `beat` runs through their numbers; otherwise it is null, and the whole journey is drawn.
const state = { time: 0, playing: false, isPicked: false, moments: [], beat: null, start: 0, isInView: true };

const camera = new Camera(() => {
  state.hasMoved = true;
  draw();
});
const panes = runs.map((data, number) => {
  const own = (name) => element(number ? `${name}-${number}` : name);
  const pane = {
    data,
    map: new RunMap(own("map"), data, camera),
    panel: new JourneyPanel(own("journey"), data, (attempt) => goTo(attempt.sent)),
    pointed: own("pointed"),
    tally: own("tally"),
  };
  camera.steerFrom(pane.map.canvas, (spot) => {
    pane.map.pointAt(spot);
    draw();
  });
  return pane;
});
const first = panes[0];
const speed = () => Number(element("speed").value);
const timeOf = (attempt, ms) => attempt.sent + ms / 1000;
const attemptAt = ({ attempts }, time) => attempts.findLast(({ sent }) => sent <= time) ?? attempts[0];

// Drawing

function draw() {
  for (const { data, map, panel, pointed, tally } of panes) {
    if (state.hasMoved) map.drawBackdrop();
    const attempt = panel.request && attemptAt(panel.request, state.time);
    // A hop grows during the beat before it arrives.
    const shareOf = (ms) => (state.beat === null ? 1 : Math.max(0, Math.min(1, state.beat + 1 - state.beats.get(timeOf(attempt, ms)))));
    map.draw(state.time, { afterglow: AFTERGLOW * speed(), attempt, shareOf, isQuiet: state.isPicked });
    if (attempt) panel.showAttempt(attempt, shareOf);
    const spot = map.spots[map.pointed];
    pointed.textContent = spot ? `${data.ids[map.pointed]} at (${spot.metres.map(Math.round).join(", ")}) m` : "";
    if (tally) {
      const step = Math.min(data.steps, Math.floor((state.time / data.end) * data.steps));
      const [made, satisfied, frames] = data.tallies.map((counts) => counts[step].toLocaleString("en"));
      tally.textContent = `${satisfied} of ${made} requests satisfied · ${frames} frames`;
    }
  }
  state.hasMoved = false;
  element("time").value = state.time;
  element("clock").textContent = `${state.time.toFixed(state.beat === null ? 2 : 4)} s`;
}

// The camera

function fit() {
  const { clientWidth: width, clientHeight: height } = first.map.canvas;
  Object.assign(camera, { width, height });
  camera.show(packed.view.map((value, k) => (value - packed.origin[k % 2]) / packed.unit));
  camera.fitted = camera.scale;
}

// Where the stations are that the picked request passed.
const journeyPlaces = () => panes.flatMap(({ map, panel: { attempt } }) => (
  attempt ? [...attempt.steps, ...attempt.failed].filter((step) => step[2] >= 0).map((step) => map.placeOf(step[2], state.time)) : []
)).filter(Boolean);

function boundsOf(places) {
  const [xs, ys] = [0, 1].map((k) => places.map((place) => place[k]));
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

// A journey that is out of view, or too small to follow, is brought to fill the map.
function frameJourney() {
  const places = journeyPlaces();
  if (!places.length) return;
  const [xmin, ymin, xmax, ymax] = boundsOf(places), size = Math.max(xmax - xmin, ymax - ymin);
  const isSeen = places.map((place) => camera.onScreen(place)).every(({ x, y }) => x > 10 && y > 10 && x < camera.width - 10 && y < camera.height - 10);
  if (isSeen && (!size || size * camera.scale > camera.height / 4)) return;
  const margin = Math.max(0.25 * size, 100 / packed.unit);
  camera.show([xmin - margin, ymin - margin, xmax + margin, ymax + margin]);
}

// Buttons and keys zoom in on the station that is pointed at, or else on the picked journey.
function zoom(factor) {
  const pointed = panes.map(({ map }) => map.spots[map.pointed]).find(Boolean), places = journeyPlaces();
  const [xmin, ymin, xmax, ymax] = boundsOf(places);
  camera.zoom(factor, pointed ?? (places.length ? camera.onScreen([(xmin + xmax) / 2, (ymin + ymax) / 2]) : undefined));
}

// Time

function advance(seconds) {
  const { moments } = state;
  if (state.beat === null) {
    state.time = Math.min(end, state.time + seconds * speed());
    return state.time < end;
  }
  // A flood has hundreds of arrivals, so those take less time each.
  state.beat += (seconds * speed()) / Math.min(SECONDS_A_HOP, 10 / moments.length);
  const last = moments.length - 1, number = Math.min(last, Math.floor(state.beat));
  state.time = moments[number] + (state.beat - number) * ((moments[number + 1] ?? moments[last]) - moments[number]);
  if (state.beat >= last) state.beat = null;
  return state.beat !== null;
}

let frame = 0;
function play(playing) {
  cancelAnimationFrame(frame);
  state.playing = playing;
  element("play").textContent = playing ? "Pause" : "Play";
  let before = null;
  const tick = (now) => {
    const passed = Math.min(0.25, (now - (before ?? now)) / 1000);
    before = now;
    const goesOn = advance(passed);
    if (state.isInView || !goesOn) draw();
    if (goesOn) frame = requestAnimationFrame(tick);
    else play(false);
  };
  if (playing) frame = requestAnimationFrame(tick);
}

function playOrPause() {
  if (!state.playing && state.isPicked && state.beat === null) {
    state.time = state.start;
    state.beat = state.beats.get(state.start);
  } else if (!state.isPicked && state.time >= end) state.time = 0;
  play(!state.playing);
}

// Shows the whole journey of the Interest that was sent at `time`. Play starts from there.
function goTo(time) {
  play(false);
  Object.assign(state, { time, start: time, beat: null });
  draw();
  frameJourney();
}

// Requests

// A seed gives every strategy the same requests. In emulation their times differ a little.
function counterpart(data, { consumer, name, attempts }) {
  const gap = (each) => Math.abs(each.attempts[0].sent - attempts[0].sent);
  return data.requests.filter((each) => each.consumer === consumer && each.name === name && gap(each) < 1).sort((a, b) => gap(a) - gap(b))[0];
}
const listed = packed.requests.map((request) => [request, ...runs.slice(1).map((data) => counterpart(data, request))]);

function pick(requests) {
  const hint = listed.length ? "Pick a request to see its journey, and press Play to watch it hop by hop." : "No request was made.";
  const absent = "This request is not in the sample of this run.";
  panes.forEach(({ panel }, number) => panel.showRequest(requests?.[number], requests ? absent : isAlone && hint));
  Object.assign(state, { isPicked: Boolean(requests), beat: null });
  element("all").disabled = !requests;
  if (!requests) {
    element("requests").selectedIndex = -1;
    return draw();
  }
  const times = requests.filter(Boolean).flatMap(({ attempts }) => attempts).flatMap((attempt) => (
    [...attempt.steps, ...attempt.failed].map(([ms]) => ms).concat(attempt.spreadAt).map((ms) => timeOf(attempt, ms))
  ));
  state.moments = [...new Set(times)].sort((a, b) => a - b);
  state.beats = new Map(state.moments.map((time, number) => [time, number]));
  goTo(isAlone ? requests[0].attempts.at(requests[0].judged ?? -1).sent : state.moments[0]);
}

const outcomesOf = (requests) => requests.map((request) => (request ? first.panel.outcomeOf(request) : "Not sampled"));
const kindsOf = (requests) => outcomesOf(requests).map((outcome, number) => (isAlone ? outcome : `${runs[number].title}: ${outcome}`));

function listRequests() {
  const wanted = element("filter").value, list = element("requests");
  // With long names the outcome comes first, where no browser cuts it off.
  const isLong = packed.requests.some(({ consumer, name }) => packed.ids[consumer].length + name.length > 26);
  list.replaceChildren();
  listed.forEach((requests, number) => {
    if (wanted && !kindsOf(requests).includes(wanted)) return;
    const { attempts, cause, consumer, name } = requests[0];
    const tries = isAlone && !cause && attempts.length > 1 ? ` · sent ${attempts.length}×` : "";
    const parts = [`${packed.ids[consumer]} · ${name}`, outcomesOf(requests).join(" | ") + tries];
    list.add(new Option([`${attempts[0].sent.toFixed(2)} s`, ...(isLong ? parts.reverse() : parts)].join(" · "), number));
  });
  pick(null);
}

function showAll() {
  play(false);
  pick(null);
  fit();
}

// Controls

const STRIDE = 60; // pixels
const KEYS = {
  ArrowLeft: () => camera.pan(STRIDE, 0),
  ArrowRight: () => camera.pan(-STRIDE, 0),
  ArrowUp: () => camera.pan(0, STRIDE),
  ArrowDown: () => camera.pan(0, -STRIDE),
  "+": () => zoom(1.5),
  "=": () => zoom(1.5),
  "-": () => zoom(1 / 1.5),
  0: fit,
  " ": playOrPause,
  Escape: showAll,
};
function onKeys(target, names) {
  target.addEventListener("keydown", (event) => {
    if (!names.includes(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    KEYS[event.key]();
  });
}
for (const { map } of panes) onKeys(map.canvas, Object.keys(KEYS));
onKeys(element("requests"), [" ", "Escape"]);
for (const [name, act] of Object.entries({ in: KEYS["+"], out: KEYS["-"], fit, play: playOrPause })) element(name).addEventListener("click", act);
element("all").addEventListener("click", () => {
  showAll();
  element("play").focus(); // the button is disabled now
});
element("time").addEventListener("input", (event) => {
  if (state.isPicked) play(false);
  Object.assign(state, { time: Number(event.target.value), beat: null });
  draw();
});
element("speed").addEventListener("change", draw);
element("requests").addEventListener("change", (event) => pick(listed[event.target.value]));
element("filter").addEventListener("change", listRequests);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", camera.onMove);

element("filter").add(new Option("Any outcome", ""));
for (const kind of [...new Set(listed.flatMap(kindsOf))].sort()) element("filter").add(new Option(kind, kind));
state.time = Math.min(end, first.map.hopTimes[first.map.hopTimes.length >> 3] ?? 0); // open on some traffic
fit();
listRequests();
const { canvas } = first.map;
new ResizeObserver(() => (canvas.clientWidth !== camera.width || canvas.clientHeight !== camera.height) && fit()).observe(canvas);
new IntersectionObserver((entries) => (state.isInView = entries.at(-1).isIntersecting)).observe(canvas.closest(".replay"));
if (!isAlone && !matchMedia("(prefers-reduced-motion: reduce)").matches) play(true);
