// Plays a run on a canvas, from the data that replay.py packs.
// Users' text only ever goes into textContent or onto the canvas.
(() => {
  "use strict";
  const element = (name) => document.getElementById(`replay-${name}`);
  const data = JSON.parse(element("data").textContent);
  const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

  const ABSENT = 0xffff;
  const INTEREST = 0, DATA = 1, UNDELIVERED = 2;
  const PACKET_COLOURS = ["#e69f00", "#0072b2", "#882255"];
  const AFTERGLOW = 0.15; // seconds on the viewer's clock for which a hop stays drawn
  const MOST_NAMED = 12;
  // In the order of drawing. A shape is a regular polygon, or a star.
  const MARKS = {
    car: { colour: "#59626f", radius: 3.2, corners: 12 },
    server: { colour: "#332288", radius: 7, corners: 6 },
    RSU: { colour: "#0072b2", radius: 9, corners: 3 },
    consumer: { colour: "#d55e00", radius: 7, corners: 4 },
    producer: { colour: "#009e73", radius: 11, corners: 10, inner: 0.45 },
  };

  const canvas = element("map"), pen = canvas.getContext("2d");
  const backdrop = document.createElement("canvas");
  const count = data.ids.length;
  const places = unpack(data.places, Uint16Array);
  const hopTimes = unpack(data.packets.times, Float32Array);
  const hops = unpack(data.packets.hops, Uint16Array);
  const causes = new Map(data.causes.map(([key, title, meaning]) => [key, { title, meaning }]));
  const streets = outline(data.streets), buildings = outline(data.buildings);
  const notable = [...data.parts.keys()].filter((station) => data.parts[station] !== "car");

  // The camera is in grid units: the point in the middle, and pixels a unit.
  const camera = { x: 0, y: 0, scale: 1, width: 0, height: 0 };
  const state = { time: 0, playing: false, request: null, attempt: null, pointed: -1, spots: [] };

  function outline(shapes) {
    const path = new Path2D(), points = unpack(shapes.places, Uint16Array);
    let at = 0;
    for (const length of unpack(shapes.lengths, Uint32Array)) {
      for (let k = 0; k < length; k++, at += 2) path[k ? "lineTo" : "moveTo"](points[at], points[at + 1]);
    }
    return path;
  }

  const onScreen = ([x, y]) => ({
    x: camera.width / 2 + (x - camera.x) * camera.scale,
    y: camera.height / 2 - (y - camera.y) * camera.scale,
  });

  // Where each station is on the screen now; null if it is off the road.
  function locate() {
    const exact = (state.time / data.end) * data.steps;
    const step = Math.min(Math.floor(exact), data.steps - 1);
    return data.ids.map((_, station) => {
      let from = 2 * (step * count + station), to = from + 2 * count;
      if (places[from] === ABSENT || places[to] === ABSENT) from = to = exact - step < 0.5 ? from : to;
      if (places[from] === ABSENT) return null;
      const [x, y] = [0, 1].map((k) => places[from + k] + (exact - step) * (places[to + k] - places[from + k]));
      return { ...onScreen([x, y]), metres: [data.origin[0] + x * data.unit, data.origin[1] + y * data.unit] };
    });
  }

  // Drawing

  function drawBackdrop() {
    const ratio = window.devicePixelRatio || 1, scale = camera.scale, brush = backdrop.getContext("2d");
    backdrop.width = canvas.width = Math.max(1, Math.round(camera.width * ratio));
    backdrop.height = canvas.height = Math.max(1, Math.round(camera.height * ratio));
    pen.scale(ratio, ratio);
    brush.scale(ratio, ratio);
    brush.transform(scale, 0, 0, -scale, camera.width / 2 - camera.x * scale, camera.height / 2 + camera.y * scale);
    brush.fillStyle = "#ebe7df";
    brush.fill(buildings);
    Object.assign(brush, { strokeStyle: "#d0d5dd", lineCap: "round", lineJoin: "round" });
    brush.lineWidth = Math.max(1.2 / scale, 6 / data.unit);
    brush.stroke(streets);
    draw();
  }

  function line(from, to, colour, width, dashes = []) {
    if (!from || !to) return;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    pen.beginPath();
    pen.moveTo(from.x, from.y);
    pen.lineTo(to.x, to.y);
    pen.stroke();
    pen.setLineDash([]);
  }

  function polygon({ x, y }, { colour, radius, corners, inner = 1 }, turn = -Math.PI / 2) {
    pen.beginPath();
    for (let k = 0; k < corners; k++) {
      const angle = turn + (2 * Math.PI * k) / corners, reach = k % 2 ? radius * inner : radius;
      pen.lineTo(x + reach * Math.cos(angle), y + reach * Math.sin(angle));
    }
    pen.closePath();
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 1.5 });
    pen.stroke();
    pen.fill();
  }

  function ring(spot, radius, colour, width, dashes = []) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    pen.beginPath();
    pen.arc(spot.x, spot.y, radius, 0, 2 * Math.PI);
    pen.stroke();
    pen.setLineDash([]);
  }

  function write(text, x, y) {
    Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: "#1b2230" });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  // Names that would cover one another are left out; pointing at a station gives its own.
  function drawNames(stations, spots) {
    const written = [];
    for (const station of stations) {
      const spot = spots[station], width = 7 * data.ids[station].length;
      const covers = (other) => Math.abs(other.y - spot.y) < 13 && Math.abs(other.x - spot.x) < (other.width + width) / 2;
      if (!spot || written.some(covers)) continue;
      written.push({ ...spot, width });
      write(data.ids[station], spot.x, spot.y - 13);
    }
  }

  const between = (from, to, share) => ({ x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) });

  function drawPackets(spots) {
    const span = AFTERGLOW * Number(element("speed").value);
    let low = 0, high = hopTimes.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (hopTimes[middle] < state.time - span) low = middle + 1;
      else high = middle;
    }
    for (let k = low; k < Math.min(hopTimes.length, low + 4000) && hopTimes[k] <= state.time; k++) {
      const from = spots[hops[3 * k]], to = spots[hops[3 * k + 1]], kind = hops[3 * k + 2];
      if (!from || !to) continue;
      const age = (state.time - hopTimes[k]) / span, head = between(from, to, age);
      pen.globalAlpha = 0.65 - 0.45 * age;
      line(from, to, PACKET_COLOURS[kind], kind === INTEREST ? 1 : 1.5, kind === UNDELIVERED ? [4, 3] : []);
      pen.globalAlpha = 0.9;
      pen.fillStyle = PACKET_COLOURS[kind];
      pen.fillRect(head.x - 1.5, head.y - 1.5, 3, 3);
    }
    pen.globalAlpha = 1;
  }

  function drawJourney({ spread, steps, cause }, spots) {
    for (let k = 0; k < spread.length; k += 2) line(spots[spread[k]], spots[spread[k + 1]], "#e69f0060", 1);
    for (const [, sender, receiver, kind] of steps) {
      if (sender === receiver || !spots[sender] || !spots[receiver]) continue;
      // Each keeps to its right, so that the way back does not hide the way out.
      const heading = Math.atan2(spots[receiver].y - spots[sender].y, spots[receiver].x - spots[sender].x);
      const [from, to] = [spots[sender], spots[receiver]].map(({ x, y }) => (
        { x: x - 3 * Math.sin(heading), y: y + 3 * Math.cos(heading) }
      ));
      line(from, to, PACKET_COLOURS[kind], 2.5);
      polygon(between(from, to, 0.62), { colour: PACKET_COLOURS[kind], radius: 7, corners: 3 }, heading);
    }
    const last = spots[steps.at(-1)[2]];
    if (last && cause) ring(last, 12, PACKET_COLOURS[UNDELIVERED], 2.5);
  }

  // A line or an area that the strategy drew. Those of the picked request stand out.
  function drawShape({ label, isArea, points }, isPicked) {
    const corners = points.map(onScreen), path = new Path2D();
    for (const { x, y } of corners) path.lineTo(x, y);
    Object.assign(pen, { lineJoin: "round", fillStyle: isPicked ? "#009e7330" : "#009e730c" });
    Object.assign(pen, { strokeStyle: isPicked ? "#009e7370" : "#009e7340", lineWidth: (isArea ? 1 : 7) * (isPicked ? 2.5 : 1) });
    if (isArea) pen.fill(path);
    pen.stroke(path);
    const xs = corners.map(({ x }) => x), left = xs.reduce((a, b) => Math.min(a, b)), right = xs.reduce((a, b) => Math.max(a, b));
    const bottom = corners.reduce((lowest, { y }) => Math.max(lowest, y), -Infinity);
    if (isArea && isPicked) write(label, (left + right) / 2, bottom + 13);
    else if (isArea && right - left > 8 * label.length) write(label, (left + right) / 2, bottom - 5);
  }

  function drawScaleBar() {
    const most = (110 / camera.scale) * data.unit, decade = 10 ** Math.floor(Math.log10(most));
    const metres = decade * [5, 2, 1].find((factor) => factor * decade <= most);
    const width = (metres / data.unit) * camera.scale, y = camera.height - 12;
    line({ x: 14, y }, { x: 14 + width, y }, "#1b2230", 2);
    write(`${metres.toLocaleString("en")} m`, 14 + width / 2, y - 6);
  }

  function draw() {
    const spots = (state.spots = locate()), reach = (data.range / data.unit) * camera.scale;
    pen.clearRect(0, 0, camera.width, camera.height);
    pen.drawImage(backdrop, 0, 0, camera.width, camera.height);
    const picked = state.attempt?.marks ?? [];
    for (const [time, shape] of data.standing) if (time <= state.time && !picked.includes(shape)) drawShape(data.shapes[shape], false);
    for (const shape of picked) drawShape(data.shapes[shape], true);
    for (const [one, other] of data.wires) line(spots[one], spots[other], "#33228866", 1.5);
    const ranged = state.attempt ? [state.attempt.steps.at(-1)[2]] : notable.filter((station) => data.parts[station] !== "consumer");
    for (const station of [...ranged, state.pointed]) {
      if (spots[station] && data.radios[station]) ring(spots[station], reach, "#59626f80", 1, [5, 4]);
    }
    if (state.attempt) drawJourney(state.attempt, spots);
    else drawPackets(spots);
    for (const [part, mark] of Object.entries(MARKS)) {
      spots.forEach((spot, station) => spot && data.parts[station] === part && polygon(spot, mark));
    }
    const onJourney = state.attempt?.steps.map((step) => step[2]);
    drawNames(onJourney ?? (notable.length <= MOST_NAMED ? notable : []), spots);
    drawScaleBar();
    element("time").value = state.time;
    element("clock").textContent = `${state.time.toFixed(2)} s`;
    const spot = spots[state.pointed];
    element("pointed").textContent = spot ? `${data.ids[state.pointed]} at (${spot.metres.map(Math.round).join(", ")}) m` : "";
  }

  // The camera

  function fit() {
    const [xmin, ymin, xmax, ymax] = data.view.map((value, k) => (value - data.origin[k % 2]) / data.unit);
    Object.assign(camera, { width: canvas.clientWidth, height: canvas.clientHeight });
    Object.assign(camera, { x: (xmin + xmax) / 2, y: (ymin + ymax) / 2 });
    camera.scale = Math.max(1e-6, Math.min(camera.width / (xmax - xmin), camera.height / (ymax - ymin)));
    drawBackdrop();
  }

  function zoom(factor) {
    camera.scale = Math.min(2, Math.max(0.004, camera.scale * factor));
    drawBackdrop();
  }

  let dragged = null;
  function point(event) {
    const distances = state.spots.map((spot) => (spot ? Math.hypot(spot.x - event.offsetX, spot.y - event.offsetY) : Infinity));
    const least = distances.reduce((a, b) => Math.min(a, b), 14);
    state.pointed = distances.indexOf(least);
    draw();
  }
  canvas.addEventListener("pointerdown", (event) => {
    dragged = event;
    canvas.setPointerCapture(event.pointerId);
    point(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!dragged) return point(event);
    camera.x -= (event.clientX - dragged.clientX) / camera.scale;
    camera.y += (event.clientY - dragged.clientY) / camera.scale;
    dragged = event;
    drawBackdrop();
  });
  canvas.addEventListener("lostpointercapture", () => (dragged = null));
  element("in").addEventListener("click", () => zoom(1.5));
  element("out").addEventListener("click", () => zoom(1 / 1.5));
  element("fit").addEventListener("click", fit);

  // Time

  let frame = 0;
  function play(playing) {
    cancelAnimationFrame(frame);
    state.playing = playing;
    element("play").textContent = playing ? "Pause" : "Play";
    let before = null;
    const tick = (now) => {
      const passed = Math.min(0.25, (now - (before ?? now)) / 1000);
      state.time = Math.min(data.end, state.time + passed * Number(element("speed").value));
      before = now;
      draw();
      if (state.time < data.end) frame = requestAnimationFrame(tick);
      else play(false);
    };
    if (playing) frame = requestAnimationFrame(tick);
  }
  element("play").addEventListener("click", () => {
    if (state.time >= data.end) state.time = 0;
    play(!state.playing);
    pick(null);
  });
  element("time").addEventListener("input", (event) => {
    state.time = Number(event.target.value);
    pick(null);
  });
  element("speed").addEventListener("change", draw);

  // Requests

  function add(parent, tag, text = "", className = "") {
    return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
  }

  const outcomeOf = (request) => (request.cause ? causes.get(request.cause).title : "Satisfied");
  const inMs = (value) => `${value.toLocaleString("en")} ms`;

  function verdictOn({ name, cause, latency, response, judged, attempts }) {
    const count = attempts.length;
    if (cause) {
      const which = judged === null || count === 1 ? "" : ` Interest ${judged + 1} of ${count} is judged: the last that had a path.`;
      return causes.get(cause).meaning + which;
    }
    if (count === 1) return `${name} came in ${inMs(response)}.`;
    return `${name} came ${inMs(response)} after the first of ${count} Interests (response time), and ${inMs(latency)} after the last (latency).`;
  }

  function endOf({ cause, steps, spread }) {
    if (!cause) return "Satisfied.";
    const [, , station, kind] = steps.at(-1);
    const wentAside = kind === INTEREST && spread.some((end, k) => k % 2 === 0 && end === station);
    const words = kind === DATA ? "Its Data got as far as" : wentAside ? "Its way to a producer ended at" : "It got as far as";
    return `${causes.get(cause).title}. ${words} ${data.ids[station]}.`;
  }

  function describe([, sender, receiver, kind]) {
    if (sender !== receiver) return `${kind === DATA ? "Data" : "Interest"}: ${data.ids[sender]} → ${data.ids[receiver]}`;
    return `${data.ids[receiver]} ${kind === DATA ? "answers" : "asks"}`;
  }

  function pick(request, attempt = null) {
    Object.assign(state, { request, attempt });
    const panel = element("journey");
    panel.replaceChildren();
    if (!request) {
      element("requests").selectedIndex = -1;
      add(panel, "p", data.requests.length ? "Pick a request to see its journey, hop by hop." : "No request was made.");
      return draw();
    }
    play(false);
    state.time = attempt.sent;
    const verdict = add(panel, "p");
    add(verdict, "strong", `${outcomeOf(request)}. `);
    verdict.append(verdictOn(request));
    for (const [number, each] of request.attempts.length > 1 ? request.attempts.entries() : []) {
      const button = add(panel, "button", `Interest ${number + 1}${number === request.judged ? " (judged)" : ""}`);
      button.setAttribute("aria-pressed", each === attempt);
      button.addEventListener("click", () => pick(request, each));
    }
    if (request.cause || request.attempts.length > 1) add(panel, "p", `This Interest: ${endOf(attempt)}`);
    const table = add(add(panel, "table"), "tbody");
    for (const step of attempt.steps) {
      const row = add(table, "tr", "", step[3] === DATA ? "data" : "interest");
      add(row, "td", `${step[0].toFixed(2)} ms`, "number");
      add(row, "td", describe(step));
    }
    if (attempt.marks.length) add(panel, "p", `In green: ${attempt.marks.map((shape) => data.shapes[shape].label).join("; ")}.`);
    const reached = attempt.spread.length / 2;
    const when = attempt.cause ? "in time" : "before the Data came";
    add(panel, "p", `It reached ${reached} other station${reached === 1 ? "" : "s"} ${when}.`);
    draw();
  }

  function listRequests() {
    const wanted = element("filter").value, list = element("requests");
    list.replaceChildren();
    data.requests.forEach((request, number) => {
      if (wanted && outcomeOf(request) !== wanted) return;
      const time = request.attempts[0].sent.toFixed(2);
      const tries = !request.cause && request.attempts.length > 1 ? ` · sent ${request.attempts.length}×` : "";
      list.add(new Option(`${time} s · ${data.ids[request.consumer]} · ${request.name} · ${outcomeOf(request)}${tries}`, number));
    });
    pick(null);
  }
  element("requests").addEventListener("change", (event) => {
    const request = data.requests[event.target.value];
    pick(request, request.attempts.at(request.judged ?? -1));
  });
  element("filter").addEventListener("change", listRequests);

  element("filter").add(new Option("Any outcome", ""));
  for (const outcome of new Set(data.requests.map(outcomeOf))) element("filter").add(new Option(outcome, outcome));
  state.time = Math.min(data.end, hopTimes[hopTimes.length >> 3] ?? 0); // open on some traffic
  fit();
  listRequests();
  new ResizeObserver(() => canvas.clientWidth !== camera.width && fit()).observe(canvas);
})();
